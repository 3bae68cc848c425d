"""Plain arrays from the containers that users hold: lists, masked arrays and pandas objects."""

import math
import sys
from typing import Any

import numpy as np

from gapfit.arrays import Floats
from gapfit.data.calendars import calendar_of
from gapfit.data.limits import is_long
from gapfit.data.times import Times, UtcOffsets, utc_offsets


def is_instance(thing: Any, module: str, *kinds: str) -> bool:
    # Whoever holds such an object has imported its module; the others need not wait for it.
    found = sys.modules.get(module)
    return found is not None and isinstance(thing, tuple(getattr(found, kind) for kind in kinds))


def is_pandas(thing: Any, *kinds: str) -> bool:
    return is_instance(thing, "pandas", *kinds)


def stated_shape(data: Any) -> tuple[int, int]:
    """The rows and columns of an array, a series or a frame, which is not read; else (0, 0)."""
    shape = getattr(data, "shape", None)
    return (shape[0], math.prod(shape[1:])) if isinstance(shape, tuple) and shape else (0, 0)


def as_floats(data: Any, what: str) -> Floats:
    """As float64 in the machine's byte order, with NaN for whatever was masked."""
    if type(data) is np.ndarray and data.dtype == np.float64:
        return data
    if _is_long_and_plain(data):  # there is no room for a copy
        return np.asarray(data)
    if is_pandas(data, "DataFrame"):
        columns = [as_floats(column, f"column {name!r} of {what}") for name, column in data.items()]
        return np.column_stack(columns) if columns else np.empty((len(data), 0))
    if is_pandas(data, "Series", "Index"):
        plain = isinstance(data.dtype, np.dtype) and data.dtype.kind != "O"
        data = data.to_numpy() if plain else data.to_numpy(dtype=object, na_value=np.nan)
    try:
        array = np.ma.asarray(data)
        if array.dtype.kind in "cMmV":
            raise TypeError(f"its type is {array.dtype}")
        values = np.array(array.data, dtype=np.float64, subok=False)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{what} must hold real numbers: {error}") from None
    values[np.ma.getmaskarray(array)] = np.nan
    return values


def _is_long_and_plain(data: Any) -> bool:
    if not (isinstance(data, np.memmap) or is_pandas(data, "Series", "DataFrame")):
        return False
    types = data.dtypes if is_pandas(data, "DataFrame") else [data.dtype]
    return is_long(stated_shape(data)[0]) and all(kind == np.float64 for kind in types)


def as_matrix(design: Any) -> Floats:
    matrix = as_floats(design, "the design")
    return matrix[:, None] if matrix.ndim == 1 else matrix


def column_names(design: Any) -> tuple[str, ...] | None:
    if is_pandas(design, "DataFrame"):
        return tuple(str(name) for name in design.columns)
    if is_pandas(design, "Series") and design.name is not None:
        return (str(design.name),)
    return None


def is_row_numbers(index: Any) -> bool:
    return index.dtype.kind in "iu" and np.array_equal(index, np.arange(len(index)))


def require_labels(wanted: Any, labels: Any, whose: str) -> None:
    """Refuse rows numbered otherwise than those of y: a shift may be a slip, or a lag."""
    if not np.isin(wanted, labels).all():
        raise ValueError(
            f"the labels of y and of {whose} differ (they start at {wanted[0]} and {labels[0]}): "
            "give both one index to pair the rows by label, or pass .to_numpy() to pair them by "
            "position"
        )


def plain_index(index: Any) -> Any:
    """An index of pyarrow's dates or durations as pandas' own; any other as it is."""
    import pandas as pd

    if not isinstance(index.dtype, pd.ArrowDtype) or index.dtype.kind not in "Mm":
        return index
    return pd.Index(index.array.__arrow_array__().to_pandas(date_as_object=False), name=index.name)


def clock_of(table: Any) -> UtcOffsets:
    """The local clock of a Series or DataFrame: its zone's, or the one that `read` found."""
    if getattr(table.index, "tz", None) is None:
        return tuple(map(tuple, table.attrs.get("utc_offsets", ())))
    utc, local = table.index.tz_convert(None), table.index.tz_localize(None)
    return utc_offsets(utc.to_numpy(), local.to_numpy())


def index_times(index: Any, what: str) -> Times:
    import pandas as pd

    if calendar_of(index[:1]):
        return index.to_numpy()
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    elif index.inferred_type in ("date", "datetime"):
        index = pd.to_datetime(index, utc=True)
    if isinstance(index, pd.DatetimeIndex):
        return (index if index.tz is None else index.tz_convert(None)).to_numpy()
    if isinstance(index, pd.TimedeltaIndex):
        return index.to_numpy() / np.timedelta64(1, "s")
    if index.dtype.kind in "iuf":
        return as_floats(index, f"the index of {what}")
    raise ValueError(
        f"the index of {what} must hold dates or numbers, but it holds {index.inferred_type} "
        "labels: convert it with pandas.to_datetime, or use .to_numpy() if the rows are even"
    )
