"""Whether a witness holds the fitted signal too, in which case subtracting it moves β."""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from gapfit.arrays import Floats, Window
from gapfit.covariance.coupled.solver import own_terms
from gapfit.inference.estimate import Options, estimate
from gapfit.record.record import Record

_FALSE_ALARM = 0.005  # over all terms and witnesses
_INDISTINCT = 1e-6  # a column of which the others leave only this share is one of theirs
_SPARE = 30  # samples beyond the columns, without which a witness's fit tells nothing


class Held(NamedTuple):
    name: str  # of the term
    estimate: float  # its coefficient in the witness
    stderr: float


def held_terms(record: Record, witness: Floats, witnesses: int) -> list[Held]:
    """Fit one of so many `witnesses` with the record's terms. Its mean and trend are its own."""
    seen = ~np.isnan(witness) & np.isfinite(record.design).all(axis=1)
    line = own_terms(len(witness))
    chosen = _distinct(line, record.design.T, seen)
    if not chosen or np.count_nonzero(seen) < len(chosen) + _SPARE:
        return []
    design = np.column_stack([record.design[:, chosen], *line])
    own = Record.of_array(np.where(seen, witness, np.nan), design, record.fs)
    beta, residuals = own.least_squares
    if np.linalg.norm(residuals) < _INDISTINCT * np.linalg.norm(
        witness[seen] - witness[seen].mean()
    ):
        sizes = np.abs(beta) * design[seen].std(axis=0)
        errors, held = np.zeros(len(beta)), sizes > np.sqrt(_INDISTINCT) * sizes.max()
    else:
        fit = estimate("reml", own, Options())
        beta, errors = fit.beta, fit.stderr
        chances = 2 * stdtr(np.minimum(fit.dof, 1e12), -np.abs(beta) / errors)
        held = chances * (len(chosen) * witnesses) < _FALSE_ALARM
    return [
        Held(record.names[column], float(beta[k]), float(errors[k]))
        for k, column in enumerate(chosen)
        if held[k]
    ]


def _distinct(first: Floats, columns: Floats, seen: Window) -> list[int]:
    """The columns that the seen samples tell from the `first` ones, and from those before."""
    if np.count_nonzero(seen) < _SPARE:
        return []
    basis, chosen = np.linalg.qr(first[:, seen].T)[0].T, []
    for place, column in enumerate(columns[:, seen]):
        left = column = column / (np.abs(column).max() or 1.0)
        for _ in range(2):  # the second pass removes what rounding has left
            left = left - (basis @ left) @ basis
        if (size := np.linalg.norm(left)) > _INDISTINCT * np.linalg.norm(column):
            basis = np.vstack([basis, left / size])
            chosen.append(place)
    return chosen
