"""Fitting a series beside its witnesses. docs/witnesses.md has the equations.

The last witness is fitted alone, each other one given those after it, and the series given all.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import compress

import numpy as np

from gapfit.arrays import Floats
from gapfit.covariance.coupled import without_own_terms
from gapfit.covariance.coupled.solver import own_terms
from gapfit.inference import reml
from gapfit.inference.coupled.delay import Whitened, find_delay
from gapfit.inference.coupled.fills import ChannelFills, CoupledFills
from gapfit.inference.coupled.filters import excess_cov
from gapfit.inference.coupled.kriging import JointKriging
from gapfit.inference.coupled.refusals import check_copies, check_options, check_witnesses
from gapfit.inference.estimate import Estimate, Options
from gapfit.inference.intervals import doubts, keeps_rising, plausible_errors, unseen_drift
from gapfit.noise import Spline
from gapfit.noise.coupled import Coupled
from gapfit.noise.coupled.coupling import Coupling, Witnesses
from gapfit.noise.coupled.transfer import Channel, Transfer
from gapfit.noise.model import NoiseFit
from gapfit.noise.survey import Survey
from gapfit.record.record import Record

_STRETCHES, _SLOW_SHARE = 16, 0.05  # means over these see the cycles that `ErrorBudget` calls slow


@dataclass(frozen=True, eq=False)
class _Witness:
    """The finished fit of one witness's noise."""

    channel: Channel
    noise: NoiseFit
    survey: Survey
    converged: bool


def fit_coupled(record: Record, options: Options, coupled: Coupled) -> Estimate:
    check_options(options)
    witnesses: Witnesses = coupled.witness
    check_witnesses(record, witnesses)
    delays, scales = _alignment(record, witnesses)
    values = witnesses.aligned(len(record.y), delays, scales)
    check_copies(record, witnesses.names, values)
    options = replace(options, start=None)  # its spectrum is of no use without its filters
    slow = _may_be_slow(record)
    key = (
        values.shape,
        *delays,
        *scales,
        slow,
        options.seed,
        options.draws,
        options.max_iterations,
    )
    if key not in witnesses.last_fit:
        witnesses.last_fit.clear()
        witnesses.last_fit[key] = _fit_witnesses(witnesses.names, values, record.fs, options, slow)
    fitted: list[_Witness] = witnesses.last_fit[key]

    fills, state = _iterate(record, options, fitted, values, True)
    assert isinstance(fills, CoupledFills)
    estimate = reml.finish(record, options, fills, state)
    channels = tuple(witness.channel for witness in fitted)
    assert estimate.noise is not None
    estimate = replace(
        estimate,
        cov=estimate.cov + excess_cov(fills.grid, fills.kriging, fills.cov),
        noise=estimate.noise._replace(effective=estimate.noise.effective + 2 * fills.spent.sum()),
        coupling=Coupling(witnesses, delays, scales, fills.transfer(), channels),
    )
    for channel, (name, witness) in enumerate(zip(witnesses.names, fitted, strict=True), start=1):
        estimate = _with_doubts(estimate, fills.kriging, channel, name, witness)
    return estimate


def _may_be_slow(record: Record) -> bool:
    """Whether any mix of the terms has a share of its power in the record's first cycles."""
    starts = np.unique(np.arange(_STRETCHES) * len(record.y) // _STRETCHES)
    sums = np.add.reduceat(record.model.basis, starts, axis=1)
    counts = np.maximum(np.add.reduceat(record.observed, starts, dtype=np.int64), 1)
    return bool(np.sum(sums**2 / counts) > _SLOW_SHARE)


def _alignment(record: Record, witnesses: Witnesses) -> tuple[np.ndarray, Floats]:
    """The delays; and the powers of two that give each witness the size of the series."""
    residuals, delays, ratios = record.least_squares[1], [], []
    series = Whitened(np.where(record.observed, residuals, np.nan))
    for values in witnesses.values[:, : len(residuals)]:
        left = without_own_terms(values)
        ratios.append(np.abs(residuals).mean() / np.abs(left).mean())
        witness = Whitened(np.where(np.isnan(values), np.nan, left * ratios[-1]))
        delays.append(find_delay(series, witness))
    return np.array(delays), 2.0 ** np.round(np.log2(ratios))


def _iterate(
    record: Record, options: Options, given: Sequence[_Witness], values: Floats, slow: bool
) -> tuple[reml.Fills, reml.State]:
    if not given:
        return reml.iterate(record, options, partial(ChannelFills, slow=slow))
    fills = partial(
        CoupledFills,
        witnesses=[witness.channel for witness in given],
        values=values,
        slow=slow,
        whole=any(witness.noise.has_strong_lines() for witness in given),
    )
    return reml.iterate(record, options, fills)


def _fit_witnesses(
    names: Sequence[str], values: Floats, fs: float, options: Options, slow: bool
) -> list[_Witness]:
    fitted: list[_Witness] = []
    for j in reversed(range(len(names))):
        if options.progress:
            options.progress(f"reml: the noise of {names[j]}")
        record = Record.of_array(values[j], own_terms(values.shape[1]).T, fs)
        own = replace(options, noise=Spline(), progress=None)
        fitted.insert(0, _finished(*_iterate(record, own, fitted, values[j + 1 :], slow)))
    return fitted


def _finished(fills: reml.Fills, state: reml.State) -> _Witness:
    noise, spectrum = state.noise.finished()
    alone = Transfer.none(noise.band.span, noise.band.fs, 0)
    channel = Channel(spectrum, fills.transfer() if isinstance(fills, CoupledFills) else alone)
    return _Witness(
        channel, noise, state.survey, state.settled and fills.kriging.covariance.converged
    )


def _with_doubts(
    estimate: Estimate, kriging: JointKriging, channel: int, name: str, witness: _Witness
) -> Estimate:
    """A witness's noise stays in the trend, which it cannot witness, and in its own gaps. So the
    doubt about its spectrum counts as that about the series' own does."""
    budget, circle = kriging.budget(channel), kriging.covariance.chain.circles[channel]
    noise, spectrum, names = witness.noise, witness.channel.spectrum, kriging.design.names
    if noise.band.size != circle.size:
        noise = noise.on(replace(noise.band, size=circle.size))
    with np.errstate(divide="ignore"):
        dof = 1 / (
            1 / estimate.dof + 1 / plausible_errors(noise, budget, circle).degrees_of_freedom()
        )
    loose = budget.constant & keeps_rising(spectrum, noise.band.resolution)
    loose |= np.isin(names, estimate.undetermined)
    unseen = unseen_drift(budget, witness.survey, circle, noise.band.stretch)
    notes = doubts(names, spectrum, noise.band.resolution, budget, unseen)
    if not witness.converged:
        notes.append(
            f"The fit of the noise of the witness {name!r} did not converge. Do not trust the "
            "estimates or errors; raise max_iterations, or leave that witness out."
        )
    return replace(
        estimate,
        dof=dof,
        undetermined=tuple(compress(names, loose)),
        converged=estimate.converged and witness.converged,
        notes=tuple(dict.fromkeys([*estimate.notes, *notes])),
    )
