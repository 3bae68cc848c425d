"""The state of one channel's filters from its witnesses: a scoring step in each step of REML."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from gapfit.arrays import Complexes, Floats
from gapfit.covariance.filter_score import FilterScore, FilterSolution
from gapfit.covariance.numerics.fourier import squared_modulus
from gapfit.covariance.solution import Solution
from gapfit.covariance.values import NoiseValues, Resolution
from gapfit.covariance.witnesses.coupling import Aligned, Witnessed
from gapfit.covariance.witnesses.transfer import Channel, Transfer
from gapfit.data.record import Record
from gapfit.noise.coupled.smoothing import Prior
from gapfit.noise.spectrum_fit import SpectrumModel
from gapfit.noise.state import NEARLY, SETTLED, NoiseSummary, Wrapper
from gapfit.noise.stationary import Damping, Stationary
from gapfit.uncertainty import Source

_ADAPTING_STEPS = 3  # once near the answer; the priors then stay, so that the fit can settle
# The filters are far from the answer while a step explains this share of the power in some
# bins, beyond so many amplitudes' worth, which chance would give. This ends after `_FAR_STEPS`.
_FAR_SHARE, _FAR_CHANCE, _FAR_BINS, _FAR_STEPS = 0.3, 5.0, 12, 10
_LEAST_LEFT = 0.1  # of a bin's amplitudes, after the filters have taken theirs


@dataclass(frozen=True, eq=False)
class FittedChannel:
    """The finished fit of a witness's own noise."""

    name: str
    channel: Channel
    noise: Stationary
    converged: bool


@dataclass(frozen=True, eq=False)
class _Step:
    score: FilterScore
    prior: Prior
    cov: Complexes  # of the filters' coefficients
    change: float


@dataclass(frozen=True, eq=False)
class Filters(Wrapper):
    inner: Stationary  # the spectrum of what the witnesses leave
    given: tuple[FittedChannel, ...]
    witnessed: Witnessed
    last: _Step | None = None
    steps: int = 0
    near_steps: int = 0  # since the filters were last far from the answer
    damping: Damping = field(default_factory=Damping)

    @classmethod
    def first(
        cls,
        model: SpectrumModel,
        record: Record,
        given: Sequence[FittedChannel],
        aligned: Aligned,
        earlier: "Filters | None",
    ) -> "Filters":
        """Go on from the `earlier` filters and spectrum, if they were fitted over the same span."""
        channels = tuple(witness.channel for witness in given)
        if earlier is None or earlier.witnessed.transfer.span != record.span:
            witnessed = Witnessed(
                Transfer.none(record.span, record.fs, len(given)), channels, aligned
            )
            return cls(Stationary.first(model, record), tuple(given), witnessed)
        witnessed = Witnessed(earlier.witnessed.transfer, channels, aligned)
        return cls(earlier.inner.resumed(record), tuple(given), witnessed, near_steps=1)

    @property
    def change(self) -> float:
        return max(self.inner.change, self.last.change if self.last else 0.0)

    @property
    def settled(self) -> bool:
        return self.inner.settled and self.change < 1 and self.near_steps > 1

    def values(self) -> NoiseValues:
        return NoiseValues(self.inner.psd, witnessed=self.witnessed)

    def resolution(self, last: Solution | None = None) -> Resolution:
        for channel, witness in enumerate(self.given, start=1):
            if witness.noise.resolution() is Resolution.RECORD or (
                isinstance(last, FilterSolution)
                and witness.noise.is_red
                and last.channel_sensitivity(channel).slow.any()
            ):
                return Resolution.RECORD
        return self.inner.resolution(last)

    def updated(self, solution: Solution) -> Self:
        assert isinstance(solution, FilterSolution)
        plain = self.inner.score_of(solution, rough=self.near_steps == 0)
        filters, before = solution.score_by_filter(plain), plain.transform.copy()
        moved = self._stepped(filters)
        solution.refilter(moved.witnessed.transfer)
        # The spectrum is fitted to what the new filters leave. Only a share of the witnesses' power
        # meets the series; the next fill takes the rest.
        own, embedding = filters.grid.bins, solution.covariance.embedding
        share = np.average(filters.most, weights=own.counts)
        transform = before + share * (solution.transform - before)
        left = np.maximum(1 - moved.spent / filters.amplitudes, _LEAST_LEFT)
        score = replace(
            plain,
            transform=transform,
            ratios=squared_modulus(transform, 1 / embedding.size) / embedding.eigenvalues,
            retained=plain.retained * np.interp(plain.bins.centres, own.centres, left),
        )
        # While the filters are far off, what they leave changes beyond recognition.
        step = self.inner.refitted if moved.near_steps else self.inner.restarted
        return replace(moved, inner=step(score))

    def _stepped(self, score: FilterScore) -> Self:
        grid, moving = score.grid, self.change > NEARLY and self.steps < _FAR_STEPS
        adapting = moving or self.near_steps < _ADAPTING_STEPS or self.last is None
        prior = Prior.adapted(grid.knots, score.for_steps) if adapting else self._last.prior
        step = prior.posterior(score.for_steps)[0] - score.trial
        cov = prior.posterior(score.for_errors)[1]
        variances = np.einsum("bjj->jb", grid.at(cov, grid.basis)).real
        moves = (step @ grid.basis.T / np.sqrt(np.where(variances > 0, variances, np.inf))).ravel()
        change = np.inf if score.trial[~prior.coupled].any() else np.abs(moves).max() / SETTLED
        beyond = np.convolve(score.gains(step) - _FAR_SHARE * score.amplitudes, np.ones(_FAR_BINS))
        far = beyond.max() > _FAR_CHANCE and self.steps < _FAR_STEPS
        damping = self.damping if adapting else self.damping.after(moves.view(np.float64))
        coefficients = score.trial + damping.factor * step
        return replace(
            self._with(replace(self.witnessed.transfer, coefficients=coefficients)),
            last=_Step(score, prior, cov, float(change)),
            steps=self.steps + 1,
            near_steps=0 if far else self.near_steps + 1,
            damping=damping,
        )

    def _with(self, transfer: Transfer) -> Self:
        return replace(self, witnessed=self.witnessed._replace(transfer=transfer))

    @property
    def _last(self) -> _Step:
        assert self.last is not None
        return self.last

    @property
    def spent(self) -> Floats:
        """In each of their bins, the Fourier amplitudes that the filters take from the series."""
        return self._last.score.spent(self._last.cov)

    def finished(self) -> Self:
        """Give the filters their confidence band too."""
        score = self._last.score
        knots, cov = score.grid.knots, self._last.prior.loosened().posterior(score.for_errors)[1]
        covs = score.grid.at(cov, knots.basis(np.arange(knots.pieces + 1.0)))
        return super().finished()._with(replace(self.witnessed.transfer, covs=covs))

    def sources(self, solution: Solution) -> list[Source]:
        """A witness's noise stays in the trend, which it cannot witness, and in its own gaps. So
        the uncertainty of its spectrum counts as that of the series' own does."""
        assert isinstance(solution, FilterSolution)
        sources = self.inner.sources(solution)
        sources.append(Source("transfer", cov=solution.filter_cov(self._last.cov)))
        for channel, witness in enumerate(self.given, start=1):
            sensitivity = solution.channel_sensitivity(channel)
            sources.append(witness.noise.source("witness spectra", solution, sensitivity)[0])
        return sources

    def summary(self, record: Record) -> NoiseSummary:
        summary = self.inner.summary(record)
        return summary._replace(effective=summary.effective + 2 * self.spent.sum())
