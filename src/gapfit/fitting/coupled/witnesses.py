"""The witnesses' own noise, and any of the series' terms that they hold.

The last witness is fitted alone, and each other one given those after it.
"""

from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from gapfit.arrays import Floats
from gapfit.covariance.witnesses.coupling import Aligned, Witnesses, distinct_columns, own_terms
from gapfit.covariance.witnesses.transfer import Channel, Transfer
from gapfit.data.record import Record
from gapfit.errors import Either, InputError
from gapfit.fitting.estimate import Estimate
from gapfit.fitting.estimator import Estimator
from gapfit.fitting.inner import converge
from gapfit.fitting.reml import Reml, RemlSettings
from gapfit.noise import Spline
from gapfit.noise.coupled.filters import Filters, FittedChannel
from gapfit.noise.state import NoiseState
from gapfit.noise.stationary import Stationary
from gapfit.terms.model import Model

# The chances of a false alarm, over all terms and witnesses. A term that a witness is given as its
# own loses all help from it, which at high coherence is costly. So that needs far more evidence.
_LIKELY, _SURE = 5e-3, 1e-6
_EXACT = 1e-6  # a witness of which the terms leave only this share is made of them
_SPARE = 20  # samples beyond the columns, without which a witness's fit tells nothing
_MOST_NAMED = 6


class Alone(NamedTuple):
    fitted: FittedChannel
    noise: NoiseState  # to go on from
    own: list[int]  # the series' terms that the witness surely holds
    notes: list[str]


class Link(NamedTuple):
    """A witness, given those after it."""

    fitted: FittedChannel
    filters: Filters | None  # to go on from; None for the last witness


def fit_alone(
    witnesses: Witnesses,
    index: int,
    values: Floats,
    columns: Floats,
    record: Record,
    settings: RemlSettings,
    earlier: Alone | None,
) -> Alone:
    """Fit one of the witnesses with the record's terms, as `columns` beside its `values`."""
    name = witnesses.names[index]
    seen = ~np.isnan(values) & np.isfinite(columns).all(axis=0)
    chosen = distinct_columns(columns, seen) if seen.sum() >= len(columns) + _SPARE else []
    design = np.vstack([columns[chosen], own_terms(len(values))]).T
    own = Record.of_array(np.where(seen, values, np.nan) if chosen else values, design, record.fs)
    if np.linalg.norm(own.least_squares[1]) < _EXACT * np.linalg.norm(
        np.nan_to_num(own.y - np.nanmean(own.y))
    ):
        raise InputError(
            f"the witness {name!r} is also a regressor, or a sum of the terms, so they leave it no "
            "noise: give it either as a regressor or as ",
            Either("Coupled", "--witness"),
        )
    noise = earlier.noise.resumed(own) if earlier else Spline().start(own, None)
    reml, fit = _converged(own, noise, settings)
    assert isinstance(reml.final, Stationary)
    channel = Channel(fit.spectrum, Transfer.none(own.span, own.fs, 0))
    fitted = FittedChannel(name, channel, reml.final, fit.converged)
    if not chosen:
        return Alone(fitted, reml.noise, [], [])
    sizes = np.abs(fit.beta / fit.uncertainty.scales)[: len(chosen)]
    chances = 2 * stdtr(np.minimum(fit.dof[: len(chosen)], 1e12), -sizes) * len(chosen)
    chances *= len(witnesses.names)
    held, sure = list(compress(chosen, chances < _LIKELY)), chances.min() < _SURE
    found = zip(held, sizes[chances < _LIKELY], strict=True)
    listed = [f"{record.names[column]!r} ({size:.1f} errors)" for column, size in found]
    notes = [_note(name, listed, sure)] if held else []
    return Alone(fitted, reml.noise, held if sure else [], notes)


def _note(name: str, terms: list[str], sure: bool) -> str:
    listed = ", ".join(terms[:_MOST_NAMED] + ["more"] * (len(terms) > _MOST_NAMED))
    if sure:
        return (
            f"The witness {name!r} holds the fitted signal too: {listed}. That was fitted as its "
            "own and not subtracted, so those coefficients include whatever the witness causes, "
            "and it does little for their errors."
        )
    return (
        f"The witness {name!r} probably holds the fitted signal too: {listed}. What the coupling "
        "passes of that was subtracted as noise, so those coefficients may be off by more than "
        "their errors: compare with a fit without this witness."
    )


def fit_chain(
    names: Sequence[str],
    aligned: Aligned,
    last: Alone,
    fs: float,
    settings: RemlSettings,
    earlier: Sequence[Link],
) -> tuple[Link, ...]:
    chain = [Link(last.fitted, None)]
    for j in reversed(range(len(names) - 1)):
        settings.count.say(f"reml: the noise of {names[j]}")
        record = Record.of_array(aligned.values[j], aligned.terms[j].T, fs)
        given, before = [link.fitted for link in chain], earlier[j].filters if earlier else None
        filters = Filters.first(Spline(), record, given, aligned.after(j), before)
        reml, fit = _converged(record, filters, settings)
        assert isinstance(reml.final, Filters) and isinstance(reml.noise, Filters)
        channel = Channel(fit.spectrum, reml.final.witnessed.transfer)
        fitted = FittedChannel(names[j], channel, reml.final.inner, fit.converged)
        chain.insert(0, Link(fitted, reml.noise))
    return tuple(chain)


def _converged(record: Record, noise: NoiseState, settings: RemlSettings) -> tuple[Reml, Estimate]:
    estimator = Estimator(lambda _: Reml.of(noise, settings), learns_noise=False)
    fit, reml, _ = converge(record, Model.of_matrix(record.design, record.names), estimator)
    assert isinstance(reml, Reml)
    return reml, fit.estimate
