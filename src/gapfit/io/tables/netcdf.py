"""netCDF's own library, which reads netCDF-3 and decodes the values of the CF conventions."""

import warnings
from functools import partial
from typing import Any

import numpy as np

from gapfit.arrays import Floats, row_blocks
from gapfit.io.table import Table
from gapfit.io.tables.variables import Attributes, Variable, attribute, attribute_array, table_of

_MARKERS = ("_FillValue", "missing_value")
_LIMITS = ("valid_range", "valid_min", "valid_max")
_PACKING = ("scale_factor", "add_offset")


def read_classic(data: bytes, *, value: str | None) -> Table:
    import netCDF4

    with netCDF4.Dataset("record", memory=data) as file:
        file.set_auto_chartostring(False)
        file.set_auto_maskandscale(False)
        variables = [
            Variable(name, _shape(item), (vars(item), vars(file)), partial(_values, item))
            for name, item in sorted(file.variables.items())
        ]
        return table_of(variables, value)


def is_encoded(attributes: Attributes) -> bool:
    names = (*_MARKERS, *_LIMITS, *_PACKING, "_Unsigned")
    return any(attribute_array(attributes, name).size for name in names)


def decoded(stored: Any, attributes: Attributes, name: str) -> tuple[Floats, tuple[str, ...]]:
    """The unpacked values, NaN where missing, and warnings.

    netCDF4 decodes a copy in memory. It cannot open every HDF5 file, and it would follow a link
    from one to another file.
    """
    import netCDF4

    kind = np.dtype("f4") if stored.dtype == "f2" else stored.dtype.newbyteorder("=")
    given = {key: attribute_array(attributes, key) for key in (*_MARKERS, *_LIMITS, *_PACKING)}
    given = {key: found for key, found in given.items() if found.size and found.dtype.kind in "iuf"}
    with np.errstate(all="ignore"):  # writers often give a marker in another precision
        markers = [given.pop(key) for key in _MARKERS if key in given]
        markers = [m.astype(kind)[(m.astype(kind) == m) | (kind.kind == "f")] for m in markers]
    given |= {key: np.float64(given[key][0]) for key in _PACKING if key in given}
    given["_Unsigned"] = str(attribute(attributes, "_Unsigned"))
    if any(map(len, markers)):
        given["missing_value"] = np.concatenate(markers)
    # A declared fill value takes the place of the default one.
    declared = attribute_array(attributes, "_FillValue").size and "missing_value" in given
    fill = given["missing_value"][0] if declared else None

    flat, values = stored.ravel(), np.empty(stored.size)
    for part in row_blocks(flat.size):
        with netCDF4.Dataset("block", "w", diskless=True) as file:
            file.createDimension("row", flat[part].size)
            copy = file.createVariable("values", kind, ("row",), fill_value=fill)
            copy[:] = flat[part]
            copy.setncatts(given)
            with warnings.catch_warnings(action="ignore"):  # of limits of another type: see below
                values[part] = np.ma.filled(copy[:].astype(np.float64), np.nan)
    packed = not given.keys().isdisjoint(_PACKING)
    return values.reshape(stored.shape), tuple(
        f"the {key} of {name} is not of the type of its stored numbers, as the conventions "
        "require, and may have been misapplied: check the count of observed samples"
        for key in _LIMITS
        if (limit := attribute_array(attributes, key)).size and _is_ambiguous(limit, kind, packed)
    )


def _shape(item: Any) -> tuple[int, ...]:
    return item.shape[:-1] if item.dtype == "S1" else item.shape  # characters join into texts


def _values(item: Any) -> tuple[Any, tuple[str, ...]]:
    try:
        stored = np.asarray(item[:])
    except RuntimeError as error:
        raise EOFError(error) from None
    if stored.dtype == "S1":
        return np.ascontiguousarray(stored).view(f"S{stored.shape[-1]}")[..., 0], ()
    return decoded(stored, vars(item), item.name)


def _is_ambiguous(limit: Any, kind: np.dtype, packed: bool) -> bool:
    """Whether netCDF4 passes over a limit, or the limit may be meant for unpacked values."""
    if limit.dtype.kind not in "iuf" or (packed and limit.dtype.kind == "f" != kind.kind):
        return True
    with np.errstate(all="ignore"):
        return bool(np.any(limit.astype(kind) != limit))
