"""The witnesses' own noise, and any of the series' terms that they hold.

The last witness is fitted alone, and each other one given those after it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import compress
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from gapfit.arrays import Floats
from gapfit.data.record import Record
from gapfit.errors import Either, InputError
from gapfit.fitting import reml
from gapfit.fitting.coupled.fills import ChannelFills, CoupledFills
from gapfit.fitting.coupled.kriging import distinct_columns
from gapfit.fitting.estimate import Options
from gapfit.noise import Spline
from gapfit.noise.coupled.coupling import Aligned, own_terms
from gapfit.noise.coupled.transfer import Channel, Transfer
from gapfit.noise.model import NoiseFit
from gapfit.noise.survey import Survey

# The chances of a false alarm, over all terms and witnesses. A term that a witness is given as its
# own loses all help from it, which at high coherence is dear. So that needs far more evidence.
_LIKELY, _SURE = 5e-3, 1e-6
_EXACT = 1e-6  # a witness of which the terms leave only this share is made of them
_SPARE = 20  # samples beyond the columns, without which a witness's fit tells nothing
_MOST_NAMED = 6


@dataclass(frozen=True, eq=False)
class Fitted:
    """The finished fit of one witness's noise."""

    channel: Channel
    noise: NoiseFit
    survey: Survey
    converged: bool

    @classmethod
    def of(cls, fills: reml.Fills, state: reml.State) -> "Fitted":
        noise, spectrum = state.noise.finished()
        alone = Transfer.none(noise.band.span, noise.band.fs, 0)
        channel = Channel(spectrum, fills.transfer() if isinstance(fills, CoupledFills) else alone)
        converged = state.settled and fills.kriging.covariance.converged
        return cls(channel, noise, state.survey, converged)


class Alone(NamedTuple):
    fitted: Fitted
    own: list[int]  # the series' terms that the witness surely holds
    notes: list[str]


def fit_alone(
    name: str,
    values: Floats,
    columns: Floats,
    record: Record,
    options: Options,
    *,
    witnesses: int,
    slow: bool,
) -> Alone:
    """Fit one of so many `witnesses` with the record's terms, as `columns` beside its `values`."""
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
    options = replace(options, noise=Spline(), progress=None)
    fills, state = reml.iterate(own, options, partial(ChannelFills, slow=slow))
    fitted = Fitted.of(fills, state)
    if not chosen:
        return Alone(fitted, [], [])
    fit = reml.finish(own, options, fills, state)
    sizes = np.abs(fit.beta / fit.stderr)[: len(chosen)]
    chances = 2 * stdtr(np.minimum(fit.dof[: len(chosen)], 1e12), -sizes) * len(chosen) * witnesses
    held, sure = list(compress(chosen, chances < _LIKELY)), chances.min() < _SURE
    found = zip(held, sizes[chances < _LIKELY], strict=True)
    listed = [f"{record.names[column]!r} ({size:.1f} errors)" for column, size in found]
    return Alone(fitted, held if sure else [], [_note(name, listed, sure)] if held else [])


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


def iterate_given(
    record: Record, options: Options, given: Sequence[Fitted], aligned: Aligned, *, slow: bool
) -> tuple[CoupledFills, reml.State]:
    kind = partial(
        CoupledFills,
        witnesses=[witness.channel for witness in given],
        aligned=aligned,
        whole=any(witness.noise.has_strong_lines() for witness in given),
        slow=slow,
    )
    fills, state = reml.iterate(record, options, kind)
    assert isinstance(fills, CoupledFills)
    return fills, state


def fit_chain(
    names: Sequence[str], aligned: Aligned, last: Fitted, fs: float, options: Options, *, slow: bool
) -> list[Fitted]:
    fitted, own = [last], replace(options, noise=Spline(), progress=None)
    for j in reversed(range(len(names) - 1)):
        if options.progress:
            options.progress(f"reml: the noise of {names[j]}")
        record = Record.of_array(aligned.values[j], aligned.terms[j].T, fs)
        fitted.insert(
            0, Fitted.of(*iterate_given(record, own, fitted, aligned.after(j), slow=slow))
        )
    return fitted
