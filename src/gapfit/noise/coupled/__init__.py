"""Noise that other series witness. docs/witnesses.md has its equations."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from gapfit.errors import InputError
from gapfit.noise.additions import Addition
from gapfit.noise.coupled.coupling import Witnesses
from gapfit.record.containers import as_floats, column_names, is_pandas
from gapfit.record.labelled import to_pandas
from gapfit.record.series import Series
from gapfit.terms.columns import on_grid

MOST_WITNESSES = 8


@dataclass(frozen=True, eq=False)
class Coupled(Addition):
    """Noise that other series witness, each through an unknown filter.

    `witness` is an array (N,) or (N, M) with a row for each row of y, or a Series or a DataFrame
    with times of its own. It has up to eight columns, and is NaN where missing.
    """

    witness: Any = field(repr=False)

    def placed(self, series: Series) -> tuple[Self, Series]:
        return replace(self, witness=self._on_grid(series)), series

    def _on_grid(self, series: Series) -> Witnesses:
        if isinstance(self.witness, Witnesses):
            return self.witness
        table = to_pandas(self.witness)
        values = as_floats(table, "a witness")
        values = values[:, None] if values.ndim == 1 else values
        if values.ndim != 2 or not 1 <= values.shape[1] <= MOST_WITNESSES:
            raise ValueError(
                f"Coupled takes 1 to {MOST_WITNESSES} witnesses, as the columns of an array "
                f"(N, M), but the shape is {values.shape}"
            )
        names = _names(column_names(table), values.shape[1])
        values, remarks = on_grid(table, values, series, "a witness")
        for remark in remarks:
            series.warn(f"Matching {', '.join(map(repr, names))} to the record: {remark}.")
        if (infinite := np.isinf(values)).any():
            slot, column = np.argwhere(infinite)[0]
            raise InputError(
                f"the witness {names[column]!r} is infinite at {series.locate(int(slot))}; "
                "samples must be finite, or NaN where missing"
            )
        unit = table.attrs.get("unit") if is_pandas(table, "Series") else None
        return Witnesses(names, (unit or "",) * len(names), np.array(values.T, order="C"))


def _names(given: tuple[str, ...] | None, count: int) -> tuple[str, ...]:
    if given is None:
        return ("witness",) if count == 1 else tuple(f"witness {j + 1}" for j in range(count))
    if len(set(given)) < count:
        raise ValueError(f"two witnesses have one name: {', '.join(map(repr, given))}")
    return given
