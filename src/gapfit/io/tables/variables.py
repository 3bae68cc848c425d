"""The arrays of an HDF5 or netCDF file: those of one length are the columns of a table."""

import math
import posixpath
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from gapfit.data.units import PACKED_UNITS, with_since
from gapfit.errors import InputError, Message, Option, Text
from gapfit.io.table import Admit, Column, Sampling, Table, require_room_to_read
from gapfit.io.tables import hector
from gapfit.io.tables.binary import array_columns

# Names of attributes, in lower case and without underscores.
STEP = ("xspacing", "dx", "dt", "deltat", "delta", "step", "timestep", "spacing")
INTERVAL = ("sampleinterval", "samplinginterval")
RATE = ("fs", "samplerate", "samplingrate", "samplingfrequency", "samplefrequency", "rate")
START = ("xstart", "x0", "t0", "start", "starttime", "tstart", "gpsstart", "epoch")
TIME_UNIT = ("xunits", "xunit", "timeunit", "timeunits")
UNIT = ("units", "unit", "yunits", "yunit")

Attributes = Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Variable:
    name: str  # its path in the file
    shape: tuple[int, ...]
    attributes: Sequence[Attributes]  # its own, and then those of the groups above it
    read: Callable[[], tuple[Any, tuple[str, ...]]]  # the values, NaN if missing, and warnings
    aliases: tuple[str, ...] = ()  # the paths of links to it
    fault: Text = ""  # why it cannot be read

    @classmethod
    def unreadable(cls, name: str, cause: str, aliases: Sequence[str] = ()) -> "Variable":
        """One whose values are not in the file itself."""
        fault = Message(
            f"{name} {cause}, and only values that this file itself holds are read: fit the file "
            "that holds them, copy them into this one, or choose other datasets with ",
            Option("value"),
            " and ",
            Option("time"),
            " (none, if no dataset holds the times)",
        )
        return cls(name, (), ({},), lambda: (np.empty(0), ()), tuple(aliases), fault)

    @property
    def paths(self) -> tuple[str, ...]:
        return (self.name, *self.aliases)

    @property
    def rank(self) -> int:
        return sum(size > 1 for size in self.shape)

    @property
    def is_time(self) -> bool:
        return " since " in self.text(*UNIT) or self.text(*UNIT) in PACKED_UNITS

    def text(self, *names: str) -> str:
        found = attribute(self.attributes[0], *names)
        return with_since(found.strip()) if isinstance(found, str) else ""


def table_of(
    variables: list[Variable], value: str | None, admit: Admit = require_room_to_read
) -> Table:
    """As long as the variable that `value` names, or else as the time, or else as the longest."""
    series = [variable for variable in variables if variable.rank in (1, 2)]
    named = _named(variables, value)
    unread = [variable for variable in variables if variable.fault]
    if faults := [v.fault for v in (named if series else unread) if v.fault]:
        raise InputError(faults[0])
    named = [variable for variable in named if variable.rank in (1, 2)]
    offsets = _offsets(variables)
    times = [v for v in series if v.rank == 1 and v.is_time and v.name not in offsets]
    timed = [v for v in times if not named or any(max(v.shape) in n.shape for n in named)]
    length = max((max(variable.shape) for variable in timed or named or series), default=0)
    chosen = [v for v in series if length in v.shape and (timed or length == max(v.shape))]
    chosen = [variable for variable in chosen if variable.name not in offsets]
    bounds = [found for variable in variables for found in _bounds(variable, variables)]
    _refuse_grids(variables, [v for v in chosen if v not in bounds], value)
    admit(length, sum(math.prod(v.shape) // length for v in chosen))

    columns: dict[str | int, Any] = {}
    details: dict[str | int, Any] = {}
    for variable in chosen:
        values, warnings = variable.read()
        if variable.is_time:
            values = _inside_cells(variable, values, variables)
        found = array_columns(variable.name, values, length)
        terms = hector.channel_terms(variable.name, offsets) if offsets else ()
        about = {"unit": variable.text(*UNIT), "calendar": variable.text("calendar").lower()}
        columns |= found
        for key in found:
            aliases = tuple(a + str(key).removeprefix(variable.name) for a in variable.aliases)
            own = {"aliases": aliases, "sampling": _sampling(variable), "warnings": warnings}
            details[key] = about | own | {"terms": terms, "is_bounds": variable in bounds}
    table = Table.of(pd.DataFrame(columns, copy=False), details)
    # These stand in the table, so that no other dataset is taken in their place unasked.
    empty = pd.Series(np.broadcast_to(np.nan, length), copy=False)
    faulty = [
        Column(position, v.name, empty, aliases=v.aliases, fault=v.fault)
        for position, v in enumerate(unread, len(table.columns) + 1)
    ]
    return replace(table, columns=table.columns + faulty)


def attribute(attributes: Attributes, *names: str) -> Any:
    """The first of these that is one number or text."""
    found = (attribute_array(attributes, name) for name in names)
    value = next((array.item() for array in found if array.size == 1), None)
    return value.decode(errors="replace") if isinstance(value, bytes) else value


def attribute_array(attributes: Attributes, name: str) -> Any:
    """Whatever its case, spaces and underscores; empty if there is none."""
    keys = (key for key in attributes if squeezed(key) == squeezed(name))
    return next((np.ravel(attributes[key]) for key in keys), np.empty(0))


def squeezed(name: str) -> str:
    return name.lower().replace("_", "").replace(" ", "")


def _offsets(variables: list[Variable]) -> dict[str, Any]:
    """The arrays that list the offsets in one of Hector's files; none in any other."""
    for epochs in variables:
        if epochs.name == hector.EPOCHS and epochs.text(*UNIT).startswith("days since 1858-11-17"):
            require_room_to_read(math.prod(epochs.shape), len(variables))
            about = (v for v in variables if v.name.startswith(("offset_", "psr_")))
            return {v.name: np.ravel(v.read()[0]) for v in about if v.shape == epochs.shape}
    return {}


def _bounds(coordinate: Variable, variables: list[Variable]) -> list[Variable]:
    name = coordinate.text("bounds", "climatology")
    path = posixpath.join(posixpath.dirname(coordinate.name), name).lstrip("/")
    return [variable for variable in variables if path in variable.paths] if name else []


def _inside_cells(time: Variable, stamps: Any, variables: list[Variable]) -> Any:
    """Stamps at the ends of their cells would name the next day or month; use the middles."""
    bounds = next((v for v in _bounds(time, variables) if v.shape == (*time.shape, 2)), None)
    methods = [v.text("cell_methods") for v in variables if "time:" in v.text("cell_methods")]
    at_points = methods and all("time: point" in method for method in methods)
    if bounds is None or at_points or time.text("climatology"):
        return stamps
    ends = np.asarray(bounds.read()[0], np.float64)
    if time.text(*UNIT) in PACKED_UNITS:  # whose numbers cannot be averaged, so take the starts
        return np.where(stamps >= ends.max(axis=-1), ends.min(axis=-1), stamps)
    late = stamps >= ends.max(axis=-1) - 1e-6 * np.ptp(ends, axis=-1)
    return np.where(late, ends.mean(axis=-1), stamps)


def _refuse_grids(variables: list[Variable], chosen: list[Variable], value: str | None) -> None:
    """Rather than fit a coordinate for want of anything else."""
    data = [variable for variable in chosen if not variable.is_time]
    for grid in (variable for variable in variables if variable.rank > 2):
        if grid in _named(variables, value) if value else not data:
            raise ValueError(
                f"{grid.name} has the shape {grid.shape}, and is not one series: select or "
                "average it with xarray, and pass that to gapfit.fit"
            )
    if not chosen:
        raise ValueError("this file has no dataset that is a series or a table")


def _named(variables: list[Variable], value: str | None) -> list[Variable]:
    """Those with this whole path or, failing that, with a path that ends or starts so."""
    if value is None:
        return []
    wanted = value.lower().strip("/")

    def is_part(path: str) -> bool:
        return f"/{path}".endswith(f"/{wanted}") or wanted.startswith(f"{path}/")

    exact = [variable for variable in variables if value.strip("/") in variable.paths]
    return exact or [v for v in variables if any(is_part(path.lower()) for path in v.paths)]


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
