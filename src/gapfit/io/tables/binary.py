"""NPY and Parquet files, whose columns need no parsing."""

import io
import math
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd
from numpy.lib import format as npy

from gapfit.errors import TooLargeError
from gapfit.io.table import Admit, Table, require_room_to_read

NPY = b"\x93NUMPY"


def read_npy(source: Path | bytes, admit: Admit = require_room_to_read) -> Table:
    """An array, or the arrays of an NPZ archive."""
    try:
        with source.open("rb") if isinstance(source, Path) else io.BytesIO(source) as file:
            loaded = _load(file, admit)
    except TooLargeError:
        raise
    except ValueError as error:
        if "pickle" in str(error):  # loading one could run any code
            raise ValueError("this array holds Python objects: save it as numbers") from None
        raise EOFError(error) from None
    if isinstance(loaded, np.ndarray):
        return Table.of(pd.DataFrame(array_columns("", loaded), copy=False))
    columns: dict[str | int, Any] = {}
    for name, array in loaded.items():
        if array.size > 1:
            columns |= array_columns(name, array)
    length = max(map(len, columns.values()), default=0)
    longest = {key: values for key, values in columns.items() if len(values) == length}
    return Table.of(pd.DataFrame(longest, copy=False))


def _load(file: IO[bytes], admit: Admit) -> Any:
    if file.read(len(NPY)) == NPY:
        admit(*_as_table([_shape(file)]))
        file.seek(0)
        return np.load(file, allow_pickle=False)
    file.seek(0)
    with np.load(file, allow_pickle=False) as archive:
        admit(*_as_table([_shape(archive.zip.open(name)) for name in archive.zip.namelist()]))
        return dict(archive)


def _shape(file: IO[bytes]) -> tuple[int, ...]:
    """From the header, with the fields as one more dimension."""
    file.seek(0)
    old = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(file)
    return (*shape, len(dtype.names) if dtype.names else 1)


def _as_table(shapes: list[tuple[int, ...]]) -> tuple[int, int]:
    rows = max(map(max, shapes), default=1)
    return rows, sum(map(math.prod, shapes)) // rows


def read_parquet(data: bytes) -> Table:
    import pyarrow.parquet

    try:
        about = pyarrow.parquet.read_metadata(io.BytesIO(data))
        require_room_to_read(about.num_rows, about.num_columns)
        frame = pd.read_parquet(io.BytesIO(data), engine="pyarrow")
    except pyarrow.ArrowException as error:
        raise EOFError(error) from None
    if frame.index.name is not None or not isinstance(frame.index, pd.RangeIndex):
        frame = frame.reset_index(allow_duplicates=True)
    for name, kind in frame.dtypes.items():
        if isinstance(kind, pd.PeriodDtype):
            frame[name] = frame[name].dt.start_time
    return Table.of(frame)


def array_columns(name: str, array: Any, length: int | None = None) -> dict[str | int, Any]:
    """The columns of an array that has fields, or one or two dimensions.

    Time runs along the side of this `length`, or else along the longer.
    """
    if array.dtype.names:
        columns: dict[str | int, Any] = {}
        for field in array.dtype.names:
            columns |= array_columns(f"{name}/{field}".lstrip("/"), array[field], length)
        return columns
    array = np.atleast_1d(np.squeeze(array))
    if array.ndim > 2 or array.dtype.kind == "c":
        raise ValueError(
            f"the array {name} is not a table of real numbers: "
            f"it has shape {array.shape} and type {array.dtype}"
        )
    if array.ndim == 1:
        return {name or 0: native(array)}
    rows = (
        array.T
        if array.shape[0] == (length if length in array.shape else max(array.shape))
        else array
    )
    return {f"{name}/{i + 1}" if name else i: native(row) for i, row in enumerate(rows)}


def native(array: Any) -> Any:
    if array.dtype.kind in "SO":
        return [c.decode(errors="replace") if isinstance(c, bytes) else c for c in array.tolist()]
    if array.dtype.kind == "m" and np.datetime_data(array.dtype)[0] in "YM":  # which pandas lacks
        return array.astype("m8[s]")
    return np.asarray(array, dtype=array.dtype.newbyteorder("="))
