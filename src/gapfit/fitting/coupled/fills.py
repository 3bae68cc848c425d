"""The iteration of reml for one channel of a chain, with a step for its filters in each round."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gapfit.arrays import PSD, Complexes, Floats
from gapfit.covariance import Circulant, Reach
from gapfit.covariance.circulant.survival import SlowSurvival
from gapfit.covariance.coupled import Conditional
from gapfit.data.record import Record
from gapfit.fitting import reml
from gapfit.fitting.coupled.filters import Grid, Scoring
from gapfit.fitting.coupled.kriging import JointKriging, JointSurvival, WithoutTerms
from gapfit.fitting.error_scale import ErrorScale
from gapfit.fitting.estimate import Options
from gapfit.fitting.intervals import keeps_rising
from gapfit.noise.bins import Bins
from gapfit.noise.coupled.coupling import Aligned
from gapfit.noise.coupled.smoothing import Prior
from gapfit.noise.coupled.transfer import Channel, Transfer
from gapfit.noise.model import Evidence, NoiseFit

_ADAPTING_STEPS = 3  # once near the answer; the priors then stay, so that the fit can settle
# The filters are far from the answer while a step explains this share of the power in some
# bins, beyond so many amplitudes' worth, which chance would give. But not for more iterations.
_FAR_SHARE, _FAR_CHANCE, _FAR_BINS, _FAR_STEPS = 0.3, 5.0, 12, 10
_LEAST_LEFT = 0.1  # of a bin's amplitudes, after the filters have taken theirs


class ChannelFills(reml.Fills):
    """A witness's own trend is slow, but its error matters only if the series has a `slow` term."""

    def __init__(
        self, record: Record, options: Options, first: PSD, errors: ErrorScale | None, *, slow: bool
    ) -> None:
        self._slow = slow
        super().__init__(record, options, first, errors)

    def has_slow_terms(self) -> bool:
        return self._slow and super().has_slow_terms()


class CoupledFills(ChannelFills):
    kriging: JointKriging
    survival: JointSurvival

    def __init__(
        self,
        record: Record,
        options: Options,
        first: PSD,
        errors: ErrorScale | None,
        *,
        witnesses: Sequence[Channel],
        aligned: Aligned,
        whole: bool,
        slow: bool,
    ) -> None:
        """With `whole`, the witnesses have lines that need that reach."""
        self._witnesses, self._aligned, self._options = witnesses, aligned, options
        self._reach = Reach.WHOLE if whole else Reach.SHORT
        self._rounds = self._near_rounds = 0
        self._change, self._damping, self._last_move = np.inf, 1.0, np.empty(0)
        super().__init__(record, options, first, errors, slow=slow)

    def _first_covariance(self, record: Record, options: Options, *noise: object) -> Circulant:
        transfer = Transfer.none(record.span, record.fs, len(self._witnesses))
        given = transfer, self._witnesses, self._aligned
        return Conditional(self._total, record.observed, record.fs, self._reach, *given)

    def _begin(self, covariance: Circulant, tolerance: float, fill_tolerance: float) -> None:
        assert isinstance(covariance, Conditional)
        self.kriging = JointKriging(self._record, covariance, tolerance, fill_tolerance)
        # Only slow terms take much of what a knot's frequencies tell.
        self._sources = WithoutTerms(self.kriging) if self._slow else self.kriging.sources
        self.grid, self.slow = Grid(covariance.band), SlowSurvival(covariance.band)
        self.survival = JointSurvival(covariance.solver, self.probes, self._seed, self.grid.bins)

    def has_slow_terms(self) -> bool:
        channels = range(1 + len(self._witnesses))
        return self._slow and any(self.kriging.budget(c).slow.any() for c in channels)

    def follow(self, state: reml.State, *, whole: bool, final: bool = False) -> NoiseFit:
        if final and not whole:
            lowest, kriging = self.grid.band.resolution, self.kriging
            whole = any(
                keeps_rising(witness.spectrum, lowest) and kriging.budget(channel).slow.any()
                for channel, witness in enumerate(self._witnesses, start=1)
            )
        return super().follow(state, whole=whole, final=final)

    def evidence(
        self, bins: Bins, change: float, errors: ErrorScale | None = None, *, exact: bool
    ) -> Evidence:
        """That for the spectrum, as it is after a step of the filters."""
        plain = super().evidence(bins, change, exact=exact and self._near_rounds > 0)
        kriging, own = self.kriging, self.grid.bins
        kept = np.interp(own.centres, bins.centres, plain.filled_keep)
        self.scoring = Scoring.of(self.grid, kriging, self._sources(), self.survival.crossed, kept)
        circle = kriging.covariance.circle
        before = plain.transform.copy()
        self._step(own.counts * kept, change)
        # Only a share of the witnesses' power meets the series; the next fill takes the rest.
        share = np.average(self.scoring.most, weights=own.counts)
        transform = before + share * (kriging.residuals[: len(before)] - before)
        ratios = (transform.real**2 + transform.imag**2) / (circle.eigenvalues * circle.size)
        self.spent = self.scoring.spent(self.cov)
        left = np.maximum(1 - self.spent / (own.counts * kept), _LEAST_LEFT)
        keep = plain.keep * np.interp(bins.centres, own.centres, left)
        return replace(plain, transform=transform, ratios=ratios, keep=keep)

    def _step(self, amplitudes: Floats, spectrum_change: float) -> None:
        scoring, basis = self.scoring, self.grid.basis
        moving = spectrum_change > reml.NEARLY and self._rounds < _FAR_STEPS
        if adapting := moving or self._near_rounds < _ADAPTING_STEPS:
            self.prior = Prior.adapted(self.grid.knots, scoring.for_steps)
        step = self.prior.posterior(scoring.for_steps)[0] - scoring.trial
        self.cov = self.prior.posterior(scoring.for_errors)[1]
        variances = np.einsum("bjj->jb", self.grid.at(self.cov, basis)).real
        moves = (step @ basis.T / np.sqrt(np.where(variances > 0, variances, np.inf))).ravel()
        self._change = float(np.abs(moves).max()) / reml.SETTLED
        if scoring.trial[~self.prior.coupled].any():
            self._change = np.inf

        nearby = np.ones(_FAR_BINS)
        beyond = np.convolve(scoring.gains(step) - _FAR_SHARE * amplitudes, nearby).max()
        self._rounds += 1
        far = beyond > _FAR_CHANCE and self._rounds <= _FAR_STEPS
        self._near_rounds = 0 if far else self._near_rounds + 1
        if not adapting:
            move = moves.view(np.float64)
            self._damping = reml.damped(self._damping, self._last_move, move)
            self._last_move = move
        self._refilter(scoring.trial + self._damping * step)

    def _refilter(self, coefficients: Complexes) -> None:
        kriging = self.kriging
        covariance, solver = kriging.covariance, kriging.solver
        change = covariance.refilter(replace(covariance.transfer, coefficients=coefficients))
        errors = self.survival.probes.errors()
        for filled in (kriging.residuals, *kriging.regression.transforms, *errors):
            solver.refilter(filled, change)

    def advance(self, state: reml.State, evidence: Evidence) -> reml.State:
        if self._near_rounds == 0:  # what is left has changed beyond recognition
            band, model = state.noise.band, self._options.noise
            assert model is not None
            bins, own = model.first_bins(band), state.noise.bins.centres
            keep, filled = (
                np.interp(bins.centres, own, kept) for kept in (evidence.keep, evidence.filled_keep)
            )
            afresh = reml.first_state(
                model, band, bins, replace(evidence, keep=keep, filled_keep=filled)
            )
            return replace(afresh, iteration=state.iteration + 1)
        state = super().advance(state, evidence)
        change = max(state.change, self._change)
        settled = state.settled and change < 1 and self._near_rounds > 1
        return replace(state, change=change, settled=settled)

    def transfer(self) -> Transfer:
        return self.scoring.banded(self.kriging.covariance.transfer, self.prior)
