"""The labelled arrays of xarray and astropy, as pandas objects with their times and units."""

from typing import Any

import numpy as np

from gapfit.data.containers import as_floats, is_instance, is_pandas, plain_index
from gapfit.data.times import Times
from gapfit.data.units import duration_unit, with_since


def to_pandas(thing: Any) -> Any:
    """A DataArray, a TimeSeries or a column of a table as a Series or DataFrame; others as is."""
    if is_pandas(thing, "Series", "DataFrame"):
        index = plain_index(thing.index)
        return thing if index is thing.index else thing.set_axis(index)
    if is_instance(thing, "xarray", "DataArray"):
        return _from_xarray(thing)
    if is_instance(thing, "astropy.table", "Table") and (time := _time_column(thing)):
        import pandas as pd

        names = [name for name in thing.colnames if name not in (time, "time_bin_size")]
        columns = [_from_astropy(thing[name]) for name in names]
        return columns[0] if len(columns) == 1 else pd.concat(columns, axis=1)
    if is_instance(thing, "astropy.units", "Quantity") or is_instance(
        thing, "astropy.table", "Column"
    ):
        return _from_astropy(thing) if thing.ndim == 1 else thing
    return thing


def astropy_dates(time: Any) -> Times:
    """The dates of a `Time` on its own scale, such as TDB, to the microsecond."""
    parts = time.ymdhms
    known = ~np.asarray(time.mask)
    year, month, day, hour, minute, second = (
        np.where(known, np.asarray(parts[name]), 1) for name in parts.dtype.names
    )
    days = (12 * (year - 1970) + month - 1).astype("M8[M]").astype("M8[D]") + (day - 1)
    clock = np.rint((3600 * hour + 60 * minute + second) * 1e6).astype(np.int64).astype("m8[us]")
    return np.where(known, days + clock, np.datetime64("NaT", "us"))


def _from_xarray(array: Any) -> Any:
    import pandas as pd
    import xarray

    array = array.squeeze([dim for dim, size in array.sizes.items() if size == 1])
    if array.ndim not in (1, 2):
        return array
    coordinates = array.coords.to_dataset().copy()
    for coordinate in coordinates.variables.values():
        if isinstance(unit := coordinate.attrs.get("units"), str):
            coordinate.attrs = coordinate.attrs | {"units": with_since(unit)}
    along = [c for c in xarray.decode_cf(coordinates).coords.values() if c.ndim == 1]
    dated = [c for c in along if c.dtype.kind == "M" or hasattr(c.values[0], "calendar")]
    dated.sort(key=lambda c: c.name not in array.dims)
    time = next(iter(dated + [c for c in along if c.name == array.dims[0]]), None)
    index = None if time is None else pd.Index(time.values)
    if array.ndim == 2:
        array = array if time is None else array.transpose(time.dims[0], ...)
        return pd.DataFrame(array.values, index, array.indexes.get(array.dims[1]))
    series = pd.Series(array.values, index, name=array.name)
    series.attrs["unit"] = array.attrs.get("units") or array.attrs.get("unit")
    if time is not None:
        series.attrs["time_unit"] = duration_unit(str(time.attrs.get("units", "")))
    return series


def _from_astropy(column: Any) -> Any:
    import pandas as pd

    table, index = column.info.parent_table, None
    if table is not None and (name := _time_column(table)) and len(table) == len(column):
        time = table[name]
        if "time_bin_size" in table.colnames:
            time = time + table["time_bin_size"] / 2
        relative = is_instance(time, "astropy.time", "TimeDelta")
        index = pd.to_timedelta(time.sec, "s") if relative else pd.Index(astropy_dates(time))
    values = as_floats(np.asarray(column), "a column")
    values = np.where(np.asarray(getattr(column, "mask", False)), np.nan, values)
    series = pd.Series(values, index, name=column.info.name)
    series.attrs["unit"] = str(column.unit or "")
    return series


def _time_column(table: Any) -> str | None:
    kinds = ("astropy.time", "Time", "TimeDelta")
    return next((name for name in table.colnames if is_instance(table[name], *kinds)), None)
