"""The grid points past the end of a record, which are one more gap."""

from dataclasses import replace
from typing import Any

import numpy as np

from gapfit.arrays import Floats
from gapfit.data.axis import TimeAxis
from gapfit.data.containers import as_matrix, column_names
from gapfit.data.record import Record
from gapfit.data.series import Series
from gapfit.data.times import format_time
from gapfit.errors import Either, InputError
from gapfit.fitting.estimate import Estimate, Fitted
from gapfit.noise.level import level_ahead
from gapfit.results.filling import fill, fill_std
from gapfit.terms.columns import Given
from gapfit.terms.model import Model


def future_design(record: Record, model: Model, steps: int, given: Any = None) -> Floats:
    """The design for the next grid points. `given` has the columns that no formula continues."""
    if isinstance(steps, bool) or not isinstance(steps, int | np.integer) or steps < 1:
        raise ValueError(f"steps must be a whole number from 1 up, not {steps!r}")
    grid_points = len(record.y) + np.arange(steps)
    for curve, _ in model.curves():
        curve.require_ahead(steps)
    design = model.design(grid_points)
    if given is not None:
        is_given = np.array([isinstance(b, Given) for b in model.blocks for _ in b.names], bool)
        wanted = [name for name, chosen in zip(model.names, is_given, strict=True) if chosen]
        design[:, is_given] = _columns(given, wanted, steps)
    if not np.isfinite(design).all():
        row, column = np.argwhere(~np.isfinite(design))[0]
        raise InputError(
            f"the regressor {model.names[column]!r} is unknown at "
            f"{format_time(record.axis.times(grid_points[row : row + 1])[0])}, so no prediction "
            "reaches there: ",
            Either(
                "pass its next values as design=",
                "give it in a --regressor-file that runs on that far",
            ),
        )
    return design


def _columns(given: Any, wanted: list[str], steps: int) -> Floats:
    values, names = as_matrix(given), column_names(given) or ()
    if wanted and set(wanted) <= set(names) and len(set(wanted)) == len(wanted):
        values = values[:, [names.index(name) for name in wanted]]
    if values.shape != (steps, len(wanted)):
        raise ValueError(
            f"design must have {steps} rows and a column for each given regressor "
            f"({', '.join(wanted) or 'this fit has none'}), but its shape is {values.shape}"
        )
    return values


def predict(record: Record, model: Model, estimate: Estimate, design: Floats) -> dict[str, Floats]:
    """The data and the terms alone in the grid points of `future_design`, with their errors."""
    n = len(record.y)
    y = np.append(record.y, np.full(len(design), np.nan))
    tangent = record.tangent and replace(record.tangent, values=model.values(np.arange(len(y))))
    series = Series(y, TimeAxis.plain(len(y), record.fs))
    longer = Record.build(series, np.vstack([record.design, design]), record.names, tangent)
    level, errors = estimate.level, estimate.errors
    if level is not None:
        whitened = Fitted(record, model, estimate).whitened
        level = np.append(level, level_ahead(level, whitened, len(design)))
    if errors is not None:
        errors = np.append(errors, np.full(len(design), np.median(errors[record.observed])))
    continued = replace(
        estimate,
        spectrum=estimate.spectrum.continued(),
        level=level,
        errors=errors,
        coupling=estimate.coupling and estimate.coupling.continued(),
    )
    return {
        "value": fill(longer, continued)[n:],
        "stderr": fill_std(longer, continued)[n:],
        "model": longer.signal(estimate.beta)[n:],
        "model_stderr": estimate.uncertainty.stderr_of(design),
    }
