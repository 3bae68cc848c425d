"""The arrays of an HDF5 or netCDF file: those of one length are the columns of a table."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gapfit.io.table import Admit, Sampling, Table, require_room_to_read
from gapfit.io.tables.binary import array_columns

# Names of attributes, in lower case and without underscores.
STEP = ("xspacing", "dx", "dt", "deltat", "delta", "step", "timestep", "spacing")
INTERVAL = ("sampleinterval", "samplinginterval")
RATE = ("fs", "samplerate", "samplingrate", "samplingfrequency", "samplefrequency", "rate")
START = ("xstart", "x0", "t0", "start", "starttime", "tstart", "gpsstart", "epoch")
TIME_UNIT = ("xunits", "xunit", "timeunit", "timeunits")
UNIT = ("units", "unit", "yunits", "yunit")

Attributes = Mapping[str, Any]


@dataclass(frozen=True)
class Variable:
    name: str  # its path in the file
    shape: tuple[int, ...]
    attributes: Sequence[Attributes]  # its own, and then those of the groups above it
    read: Callable[[], tuple[Any, tuple[str, ...]]]  # the values, NaN if missing, and warnings

    @property
    def rank(self) -> int:
        return sum(size > 1 for size in self.shape)

    def text(self, *names: str) -> str:
        found = attribute(self.attributes[0], *names)
        return found.strip() if isinstance(found, str) else ""


def table_of(
    variables: list[Variable], value: str | None, admit: Admit = require_room_to_read
) -> Table:
    """As long as the variable that `value` names, or else as the time, or else as the longest."""
    series = [variable for variable in variables if variable.rank in (1, 2)]
    named = [variable for variable in series if value and _is_named(variable.name, value)]
    times = [v for v in series if v.rank == 1 and " since " in v.text(*UNIT)]
    timed = [v for v in times if not named or any(max(v.shape) in n.shape for n in named)]
    length = max((max(variable.shape) for variable in timed or named or series), default=0)
    chosen = [v for v in series if length in v.shape and (timed or length == max(v.shape))]
    _refuse_grids(variables, chosen, value)
    admit(length, sum(math.prod(v.shape) // length for v in chosen))

    columns: dict[str | int, Any] = {}
    details: dict[str | int, Any] = {}
    for variable in chosen:
        values, warnings = variable.read()
        found = array_columns(variable.name, values, length)
        about = {"unit": variable.text(*UNIT), "calendar": variable.text("calendar").lower()}
        columns |= found
        details |= dict.fromkeys(
            found, about | {"sampling": _sampling(variable), "warnings": warnings}
        )
    return Table.of(pd.DataFrame(columns, copy=False), details)


def attribute(attributes: Attributes, *names: str) -> Any:
    """The first of these that is one number or text."""
    found = (attribute_array(attributes, name) for name in names)
    value = next((array.item() for array in found if array.size == 1), None)
    return value.decode(errors="replace") if isinstance(value, bytes) else value


def attribute_array(attributes: Attributes, name: str) -> Any:
    keys = (key for key in attributes if key.lower().replace("_", "").replace(" ", "") == name)
    return next((np.ravel(attributes[key]) for key in keys), np.empty(0))


def marked(stored: Any, attributes: Attributes) -> Any:
    """Where the numbers as stored are a declared marker, also one of another precision."""
    declared = (attribute_array(attributes, name) for name in ("fillvalue", "missingvalue"))
    markers = [marker for found in declared if found.dtype.kind in "iuf" for marker in found]
    with np.errstate(over="ignore"):
        return np.isin(
            stored, np.array(markers, stored.dtype if stored.dtype.kind == "f" else None)
        )


def _refuse_grids(variables: list[Variable], chosen: list[Variable], value: str | None) -> None:
    """Rather than fit a coordinate for want of anything else."""
    bounds = {variable.text("bounds", "climatology") for variable in variables}
    data = [v for v in chosen if v.name not in bounds and " since " not in v.text(*UNIT)]
    for grid in (variable for variable in variables if variable.rank > 2):
        if _is_named(grid.name, value) if value else not data:
            raise ValueError(
                f"{grid.name} has the shape {grid.shape}, and is not one series: select or "
                "average it with xarray, and pass that to gapfit.fit"
            )
    if not chosen:
        raise ValueError("this file has no dataset that is a series or a table")


def _is_named(path: str, value: str) -> bool:
    path, value = path.lower(), value.lower().strip("/")
    return f"/{path}".endswith(f"/{value}") or value.startswith(f"{path}/")


def _sampling(variable: Variable) -> Sampling | None:
    """From the attributes of the variable, or of the nearest group above it that has them."""
    for found in variable.attributes:
        step, rate, start = (attribute(found, *names) for names in (STEP + INTERVAL, RATE, START))
        origin = float(start) if isinstance(start, int | float) else 0.0
        unit = attribute(found, *TIME_UNIT)
        if isinstance(step, int | float) and step > 0:
            return Sampling(float(step), origin, unit if isinstance(unit, str) else "")
        if isinstance(rate, int | float) and rate > 0:
            return Sampling(1 / rate, origin, unit if isinstance(unit, str) else "s")
    return None
