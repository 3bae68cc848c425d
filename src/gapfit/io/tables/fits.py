"""FITS tables. Their times stay on the file's own scale, such as TT or TDB."""

import io
import re
import warnings
from collections import ChainMap
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from gapfit.data.labelled import astropy_dates
from gapfit.data.units import DAY, SECONDS, duration_unit
from gapfit.io.table import Sampling, Table
from gapfit.io.tables.binary import native
from gapfit.io.tables.workbook import only_sheet, pick_sheet

FINEST_DATED_STEP = 1e-4  # in seconds; dates hold microseconds, so finer times stay numbers
_SCALES = ("TIME", "UTC", "TAI", "TT", "TDT", "TDB", "TCG", "TCB", "UT1", "GPS")
_JULIAN_DAYS = re.compile(r"[BH]?JD\s*-\s*(\d+\.?\d*)(?:,\s*d(?:ays)?)?")  # as Kepler and TESS do

Header = Mapping[str, Any]


def read_fits(data: bytes, *, sheet: str | None, numeric_time: bool) -> Table:
    from astropy.io import fits

    with warnings.catch_warnings(action="ignore"), fits.open(io.BytesIO(data)) as parts:
        tables = {
            part.name or str(number): part
            for number, part in enumerate(parts)
            if isinstance(part, fits.BinTableHDU | fits.TableHDU)
        }
        if not tables:
            raise ValueError("this FITS file has no table, and images are not read")
        names = [name for name in tables if name != "GTI"] or list(tables)  # good time intervals
        part = tables[only_sheet(names) if sheet is None else pick_sheet(list(tables), sheet)]
        if part.fileinfo()["datLoc"] + part.size > len(data):
            raise EOFError("it ends inside the table")
        return _table(part, ChainMap(part.header, parts[0].header), numeric_time)


def _table(part: Any, header: Header, numeric_time: bool) -> Table:
    step, sampling = header.get("TIMEDEL"), None
    if isinstance(step, int | float) and step > 0:
        start, unit = header.get("TSTART") or 0.0, header.get("TIMEUNIT", "s")
        sampling = Sampling(step, start, unit)
    widths = part.data["TIMEDEL"] if "TIMEDEL" in map(str.upper, part.columns.names) else step
    # TIMEPIXR is the place of a stamp in its bin: 0 at the start, and 1 at the end.
    place = header.get("TIMEPIXR", 0.5)
    to_middle: Any = 0.0
    if isinstance(place, int | float) and place != 0.5 and isinstance(widths, Real | np.ndarray):
        to_middle = (0.5 - place) * np.asarray(widths, np.float64)
    columns, details = {}, {}
    for column in part.columns:
        values, unit = _values(part, column), column.unit or ""
        is_time = column.name.upper() == "TIME" or column.coord_type in _SCALES
        if is_time and values.dtype.kind in "iuf" and values.shape[1:] in ((), (2,)):
            values, unit = _times(values, column, header, to_middle, numeric_time)
        if values.ndim == 1 and values.dtype.kind != "c":
            columns[column.name] = native(values)
            about = {"unit": unit, "calendar": "proleptic_gregorian", "sampling": sampling}
            details[column.name] = about
    return Table.of(pd.DataFrame(columns), details)


def _values(part: Any, column: Any) -> Any:
    """With NaN where the number as stored, before any scaling, is the column's TNULL."""
    values, stored = np.asarray(part.data[column.name]), part.data.view(np.ndarray)[column.name]
    if values.dtype.kind not in "iuf":
        return values
    if stored.dtype.kind == "S":  # an ASCII table, where astropy reads a blank cell as 0 too
        nulls = np.isin(np.char.strip(stored), [str(column.null).strip().encode(), b""])
    elif column.null is not None:
        nulls = stored == column.null
    else:
        return values
    return np.where(nulls, np.nan, values)


def _times(
    values: Any, column: Any, header: Header, to_middle: Any, numeric_time: bool
) -> tuple[Any, str]:
    """Counts and their unit, with the reference date if there is one; or else dates.

    `to_middle` moves them to the middles of their bins, and is in the header's TIMEUNIT.
    """
    from astropy.time import Time

    stated = (column.coord_unit or column.unit or "").strip()
    days = _JULIAN_DAYS.fullmatch(stated)
    reference = _reference(header) or (days and (float(days[1]), 0.0))
    unit = "d" if days else duration_unit(stated or header.get("TIMEUNIT", "s" * bool(reference)))
    if unit is None:
        return values if values.ndim == 1 else values.sum(axis=1), stated
    parts = values.astype(np.float64).reshape(len(values), -1)
    if column.coord_inc is not None or column.coord_ref_value is not None:
        parts[:, 0] -= column.coord_ref_point or 0
        parts *= column.coord_inc or 1
        parts[:, 0] += column.coord_ref_value or 0
    offset = sum(_number(header, "TIMEZERO", "TIMEZER") or _number(header, "TIMEOFFS") or ())
    parts[:, -1] += (
        (offset + to_middle)
        * SECONDS[duration_unit(header.get("TIMEUNIT", "")) or unit]
        / SECONDS[unit]
    )
    counts = parts.sum(axis=1)
    steps = np.abs(np.diff(parts, axis=0).sum(axis=1)) * SECONDS[unit]
    if numeric_time or not reference or np.nanmedian(steps) < FINEST_DATED_STEP:
        return counts, unit
    if parts.shape[1] == 1:
        # On a scale without leap seconds, so that each date is named as on the file's own.
        date = astropy_dates(Time(*reference, format="jd", scale="tai"))
        return counts, f"{unit} since {date}"
    known = np.isfinite(counts)
    whole, fraction = (np.where(known[:, None], parts * SECONDS[unit] / DAY, 0) + reference).T
    scale = (
        header.get("TIMESYS", "UTC") if column.coord_type in (None, "TIME") else column.coord_type
    )
    time = Time(whole, fraction, format="jd", scale="utc" if scale == "UTC" else "tai")
    return np.where(known, astropy_dates(time), np.datetime64("NaT", "us")), ""


def _reference(header: Header) -> tuple[float, float] | None:
    """A Julian date in two parts, by the standard's order of precedence."""
    from astropy.time import Time

    for key, form in (("MJDREF", "mjd"), ("JDREF", "jd"), ("BJDREF", "jd")):
        if parts := _number(header, key):
            time = Time(*parts, format=form, scale="tai")
            return time.jd1, time.jd2
    if header.get("DATEREF"):
        time = Time(header["DATEREF"], format="fits", scale="tai")
        return time.jd1, time.jd2
    return None


def _number(header: Header, key: str, stem: str | None = None) -> tuple[float, float] | None:
    """A keyword's whole and fractional parts, which win over its single value."""
    whole, fraction, single = (header.get(k) for k in (f"{stem or key}I", f"{stem or key}F", key))
    for first, second in ((whole, fraction), (single, 0), (whole, 0)):
        if isinstance(first, int | float) and isinstance(second, int | float):
            return float(first), float(second)
    return None
