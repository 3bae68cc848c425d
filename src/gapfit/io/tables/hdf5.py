"""HDF5 files, netCDF-4 among them."""

import io
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from gapfit.io.table import Admit, Table
from gapfit.io.tables.netcdf import LIMITS, read_variable
from gapfit.io.tables.variables import Variable, attribute, marked, table_of

_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable"


def read_hdf5(source: Path | bytes, *, value: str | None, admit: Admit) -> Table:
    variables = []

    def visit(name: str, item: Any) -> None:
        is_data = isinstance(item, h5py.Dataset) and item.dtype.kind != "c"
        if is_data and not str(attribute(item.attrs, "name")).startswith(_BARE_DIMENSION):
            attributes = (item.attrs, item.parent.attrs, item.file.attrs)
            read = partial(_values, item, source)
            variables.append(Variable(name, item.shape or (), attributes, read))

    with h5py.File(source if isinstance(source, Path) else io.BytesIO(source), "r") as file:
        file.visititems(visit)
        return table_of(variables, value, admit)


def _values(dataset: h5py.Dataset, source: Path | bytes) -> tuple[Any, tuple[str, ...]]:
    values, about = _stored(dataset), dataset.attrs
    if values.dtype.kind not in "iuf":
        return values, ()
    kind = str(attribute(about, "kind"))  # as pandas writes dates
    if kind.startswith("datetime64"):
        return values.astype(kind if "[" in kind else "datetime64[ns]"), ()
    if "_Unsigned" in about or set(LIMITS) & set(about) or _may_hold_default_fill(dataset, values):
        return read_variable(source, dataset.name)
    if (missing := marked(values, about)).any():
        values = np.where(missing, np.nan, values)
    scale, offset = attribute(about, "scalefactor"), attribute(about, "addoffset")
    if scale is None and offset is None:
        return values, ()
    return values.astype(np.float64) * (scale or 1.0) + (offset or 0.0), ()


def _may_hold_default_fill(dataset: h5py.Dataset, values: Any) -> bool:
    """Without a _FillValue, netCDF fills with a number near an end of its type's range."""
    marks = {"_NCProperties", "DIMENSION_LIST", "scale_factor", "add_offset"}
    if "_FillValue" in dataset.attrs or marks.isdisjoint([*dataset.attrs, *dataset.file.attrs]):
        return False
    if values.dtype.kind == "f":
        return bool(np.any(values > np.float64(9.9e36)))
    limits = np.iinfo(values.dtype)
    return bool(values.min() <= limits.min + 2 if limits.min else values.max() >= limits.max - 1)


def _stored(dataset: h5py.Dataset) -> Any:
    pipeline = dataset.id.get_create_plist()
    filters = (pipeline.get_filter(index) for index in range(pipeline.get_nfilters()))
    # HDF5 keeps the numbers up to 255 for its own filters, and h5py brings LZF.
    added = [
        f"{number} {name.decode(errors='replace')}".strip()
        for number, _, _, name in filters
        if number > 255 and number != h5py.h5z.FILTER_LZF
    ]
    if added:
        with suppress(ImportError):
            import hdf5plugin  # noqa: F401  # it registers its filters on import
    try:
        return dataset[()]
    except OSError:
        if not added:
            raise
        raise ValueError(
            f"{dataset.name.lstrip('/')} is compressed by the HDF5 filter {', '.join(added)}, "
            "which is not installed or cannot decode it: pip install hdf5plugin"
        ) from None
