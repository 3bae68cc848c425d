"""Plain-word warnings that several estimators share."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from gapfit.arrays import PSD, Window
from gapfit.data.record import Record


def convergence(settled: bool, solved: bool, iterations: int) -> list[str]:
    notes = []
    if not settled:
        notes.append(
            f"The fit did not converge in {iterations} iterations. Do not trust its estimates or "
            "errors; raise max_iterations, or check the model."
        )
    if not solved:
        notes.append(
            "The linear solver did not converge on this spectrum and these gaps. Do not trust "
            "the estimates or errors."
        )
    return notes


def about(names: Sequence[str], chosen: Window, text: str) -> list[str]:
    """`text` with the chosen names in place of {}, or nothing if there are none."""
    listed = ", ".join(repr(name) for name in compress(names, chosen))
    return [text.format(listed)] if listed else []


def drifting(names: Sequence[str], chosen: Window) -> list[str]:
    text = (
        "The noise rises about as f^-3 or faster towards zero frequency, so it drifts, and a drift "
        "cannot be told from a trend. The error of {} is a lower limit."
    )
    return about(names, chosen, text)


def slow_terms(record: Record, spectrum: PSD, method: str) -> list[str]:
    """Warn of constants, trends and steps in red noise, for the methods not built for them."""
    lowest = record.fs / record.span
    f = np.geomspace(lowest, record.fs / 2, 50)
    levels = spectrum(f)
    if np.median(levels[:10]) < 3 * levels.min() or not record.names:
        return []
    # A slow column keeps its power when it is averaged over a sixth of the record.
    edges = np.unique(np.linspace(0, len(record.y), 6, endpoint=False).astype(int))
    counts = np.maximum(np.add.reduceat(record.observed, edges, dtype=np.int64), 1)
    from_basis = np.linalg.inv(record.regressors.to_beta).T
    from_basis /= np.linalg.norm(from_basis, axis=1, keepdims=True)
    sums = from_basis @ np.add.reduceat(record.regressors.basis, edges, axis=1)
    text = (
        f"The noise is red, and {method} does not model noise as slow as the record, so the errors "
        "of {} may be far too small. Use the method reml for them."
    )
    return about(record.names, (sums**2 / counts).sum(axis=1) > 0.5, text)


def on_a_peak(names: Sequence[str], chosen: Window) -> list[str]:
    text = (
        "The noise seems to have a narrow peak at the frequency of {}, as when an amplitude or a "
        "phase wanders. The part of it under the fitted term cannot be told from signal, so that "
        "error is a guess from the peak's flanks, and may be too small."
    )
    return about(names, chosen, text)
