"""Fitting a series beside its witnesses. docs/witnesses.md has the equations."""

from dataclasses import replace
from itertools import compress

import numpy as np

from gapfit.arrays import Floats, Integers
from gapfit.data.record import Record
from gapfit.fitting import reml
from gapfit.fitting.coupled.delay import Whitened, find_delay
from gapfit.fitting.coupled.filters import excess_cov
from gapfit.fitting.coupled.kriging import JointKriging
from gapfit.fitting.coupled.refusals import check_copies, check_options, check_witnesses
from gapfit.fitting.coupled.witnesses import Fitted, fit_alone, fit_chain, iterate_given
from gapfit.fitting.estimate import Estimate, Options
from gapfit.fitting.intervals import doubts, keeps_rising, plausible_errors, unseen_drift
from gapfit.noise.coupled import Coupled
from gapfit.noise.coupled.coupling import Aligned, Coupling, Witnesses, align, delayed

_STRETCHES, _SLOW_SHARE = 16, 0.05  # means over these see the cycles that `ErrorBudget` calls slow


def fit_coupled(record: Record, options: Options, coupled: Coupled) -> Estimate:
    check_options(options)
    witnesses: Witnesses = coupled.witness
    check_witnesses(record, witnesses)
    options = replace(options, start=None)  # its spectrum is of no use without its filters
    (delays, scales), slow, n = _alignment(record, witnesses), _may_be_slow(record), len(record.y)
    names, columns = witnesses.names, record.design.T
    values = align(witnesses, delays, scales, [columns[:0]] * len(names), n).values
    check_copies(record, names, values)

    alone = [
        fit_alone(
            name, row, delayed(columns, delay, n), record, options, witnesses=len(names), slow=slow
        )
        for name, row, delay in zip(names, values, delays, strict=True)
    ]
    held = tuple(columns[each.own] for each in alone)
    aligned = align(witnesses, delays, scales, held, n)
    fitted = fit_chain(names, aligned, alone[-1].fitted, record.fs, options, slow=slow)
    fills, state = iterate_given(record, options, fitted, aligned, slow=slow)

    estimate = reml.finish(record, options, fills, state)
    channels = tuple(witness.channel for witness in fitted)
    assert estimate.noise is not None
    estimate = replace(
        estimate,
        cov=estimate.cov + excess_cov(fills.grid, fills.kriging, fills.cov),
        noise=estimate.noise._replace(effective=estimate.noise.effective + 2 * fills.spent.sum()),
        coupling=Coupling(witnesses, delays, scales, held, fills.transfer(), channels),
        notes=(*estimate.notes, *(note for each in alone for note in each.notes)),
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


def _alignment(record: Record, witnesses: Witnesses) -> tuple[Integers, Floats]:
    """The delays; and the powers of two that give each witness the size of the series."""
    residuals, delays, ratios = record.least_squares[1], [], []
    series = Whitened(np.where(record.observed, residuals, np.nan))
    for values in witnesses.values[:, : len(residuals)]:
        left = Aligned.of(values[None]).residuals()[0]
        ratios.append(np.abs(residuals).mean() / np.abs(left).mean())
        witness = Whitened(np.where(np.isnan(values), np.nan, left * ratios[-1]))
        delays.append(find_delay(series, witness))
    return np.array(delays), np.ldexp(1.0, np.round(np.log2(ratios)).astype(int))


def _with_doubts(
    estimate: Estimate, kriging: JointKriging, channel: int, name: str, witness: Fitted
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
