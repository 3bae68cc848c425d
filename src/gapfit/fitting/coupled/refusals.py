"""What cannot be fitted beside witnesses."""

from collections.abc import Sequence

import numpy as np

from gapfit.arrays import Floats
from gapfit.covariance.witnesses.coupling import Aligned, Witnesses, own_terms
from gapfit.data.record import Record
from gapfit.errors import Either, InputError
from gapfit.noise import Drifting, Errors, NoiseModel

_FEWEST = 30  # samples in common with the series, below which no filter can be measured
_COPY = 1e-5  # of its own size: what a copy leaves, once rounded to single precision or six digits
_SAMPLED = 2000  # rows that suffice to tell a copy


def check_options(noise: NoiseModel, solver: str) -> None:
    if noise.find(Drifting) or noise.find(Errors):
        raise InputError(
            Either("Coupled", "--witness"),
            " needs noise that is stationary, so it does not go with ",
            Either("Errors or Drifting", "--sigma or --drift"),
        )
    if solver != "missing":
        raise ValueError(f"the solver {solver!r} takes one channel only, and so no witness")


def check_witnesses(record: Record, witnesses: Witnesses) -> None:
    for name, values in zip(witnesses.names, witnesses.values[:, : len(record.y)], strict=True):
        if (common := np.count_nonzero(record.observed & ~np.isnan(values))) < _FEWEST:
            raise InputError(
                f"the witness {name!r} is observed at only {common} of the series' samples, "
                f"and a transfer function needs at least {_FEWEST}"
            )
        rounding = 30 * np.finfo(np.float64).eps * np.nanmax(np.abs(values))
        if np.abs(Aligned.of(values[None]).residuals()[0]).max() <= rounding:
            raise InputError(
                f"the witness {name!r} is a constant or a straight line, and so has no noise: "
                "a witness's own mean and trend are left out"
            )


def check_copies(record: Record, names: Sequence[str], values: Floats) -> None:
    """Refuse a channel that those after it leave without any noise of its own."""
    line = own_terms(len(record.y))
    centred = np.where(np.isnan(values), np.nan, Aligned.of(values).residuals())
    for j in reversed(range(len(names) - 1)):
        if _is_copy(centred[j], centred[j + 1 :], line):
            raise InputError(
                f"the witness {names[j]!r} is a copy of another, or a sum of others, and so adds "
                "nothing: leave it out"
            )
    if _is_copy(record.y, centred, np.vstack([line, record.regressors.basis])):
        raise InputError(
            "the series is a copy of a witness, or a sum of witnesses and terms, so there is no "
            "noise to estimate errors from"
        )


def _is_copy(series: Floats, others: Floats, terms: Floats) -> bool:
    for chosen in (others, *others[:, None]) if len(others) > 1 else (others,):
        common = np.flatnonzero(~np.isnan(series + chosen.sum(axis=0)))
        common = common[:: len(common) // _SAMPLED + 1]
        if len(common) >= _FEWEST + len(chosen) + len(terms):
            columns = np.vstack([terms[:, common], chosen[:, common]]).T
            columns /= np.maximum(np.abs(columns).max(axis=0), np.finfo(np.float64).tiny)
            before, after = (
                np.linalg.norm(series[common] - some @ np.linalg.lstsq(some, series[common])[0])
                for some in (columns[:, : len(terms)], columns)
            )
            if after < _COPY * before:
                return True
    return False
