"""GLS of a series beside its witnesses, and the probes that go through the same steps."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from gapfit.arrays import Complexes, Floats, Window
from gapfit.covariance.circulant.missing import MissingSolver
from gapfit.covariance.circulant.regression import Regression
from gapfit.covariance.circulant.retained import RetainedPower, probe_phases, retained_shares
from gapfit.covariance.circulant.solution import CirculantSolution
from gapfit.covariance.circulant.solver import Solver
from gapfit.covariance.coupled.covariance import Conditional
from gapfit.covariance.coupled.solver import JointRegression, JointSolver
from gapfit.covariance.filter_score import FilterGrid, FilterScore, FilterSolution
from gapfit.covariance.numerics.fourier import irfft
from gapfit.covariance.score import SpectralScore
from gapfit.covariance.sensitivity import Sensitivity
from gapfit.covariance.spectral.bins import Bins
from gapfit.covariance.spectral.embedding import Embedding
from gapfit.covariance.witnesses.channels import Chain
from gapfit.covariance.witnesses.coupling import distinct_columns, own_terms
from gapfit.covariance.witnesses.transfer import Transfer, mixing
from gapfit.data.design import Design
from gapfit.threads import in_parallel

_ROUGH = 4e-2  # the tolerance of fills that only serve to weigh
_NEIGHBOURS = 9  # bins over which the probes' noise is averaged, where it only scales a step
_MEMORY = 64  # samples: gaps that are longer blur the spectrum by less than the widest knots


class JointSolution(CirculantSolution, FilterSolution):
    covariance: Conditional
    solver: JointSolver

    def _regression(self, design: Design, tolerance: float) -> Regression:
        vars(self).pop("_without_terms", None)
        return JointRegression(self.solver, [_whole_basis(design), *self.covariance.aligned.terms])

    def _lifted(self, residuals: Floats) -> Complexes:
        return self.covariance.lift_record(residuals)

    @cached_property
    def _grid(self) -> FilterGrid:
        return FilterGrid(self.band)

    @cached_property
    def _power(self) -> "JointRetainedPower":
        return JointRetainedPower(self.solver, int(self.probes), self._seed, self._grid.bins)

    @cached_property
    def _without_terms(self) -> "WithoutTerms":
        return WithoutTerms(self.solver, self.design)

    def _sources(self) -> Complexes:
        """(M, frequencies) Return the witnesses, filled and less their own terms."""
        return self.solver.chain.rest.mixed(self.residuals[len(self.transform) :])

    def channel_sensitivity(self, channel: int) -> Sensitivity:
        count, chain = len(self.transform), self.covariance.own_slopes
        columns = self.columns[:, channel * count :][:, :count]
        embedding, gain = chain.embeddings[channel], chain.slope_gains[channel]
        return Sensitivity(self.to_beta, self.equations, columns, embedding, slope_gain=gain)

    def sensitivity(self) -> Sensitivity:
        return self.channel_sensitivity(0)

    def own_residuals(self) -> Floats:
        return irfft(self.transform, self.band.size)[: len(self.record.y)] * self.record.observed

    def feels_slow_noise(self) -> bool:
        slow = (self.channel_sensitivity(c).slow.any() for c in range(len(self.solver.chain)))
        return self._settings.slow_terms and any(slow)

    def refilter(self, transfer: Transfer) -> None:
        change = self.covariance.refilter(transfer)
        for filled in (self.residuals, *self.regression.transforms, *self._power.probes.errors()):
            self.solver.refilter(filled, change)

    def score_by_filter(self, spectral: SpectralScore) -> FilterScore:
        grid, crossed, chain = self._grid, self._power.crossed, self.solver.chain
        sources, weights = self._sources(), self.solver.embedding.weights / 2
        if self._settings.slow_terms:  # only they take much of what a knot's frequencies tell
            sources = self._without_terms(sources)
        own = np.interp(grid.bins.centres, spectral.bins.centres, spectral.retained_by_fill)
        kept, *theirs = uniform_filter1d([own, *crossed.retained], _NEIGHBOURS, mode="nearest")
        typical, products = np.mean(theirs, axis=0), grid.projected(sources, sources, weights)
        found = grid.projected(self.transform[None], sources, weights).conj()
        # Both forms have one mean. That of the smaller part is the less noisy.
        expected = (1 - kept) * crossed.kept - kept * crossed.lost
        # Where the witnesses have little of their usual power, the probes' noise drowns the score.
        noise = kept * (1 - kept) * ((1 - kept) * typical + kept * (1 - typical)) / crossed.probes
        blur = noise * _usual_products(grid.bins, chain)
        most = np.minimum(kept / np.min(theirs, axis=0), 1)
        information = np.einsum("jjb->jb", products).real * most
        worth = np.min(information / (information + np.einsum("jjb->jb", blur).real), axis=0)
        common, lasting = _overlaps(self.solver.windows)
        narrow = np.clip(typical * grid.band.stretch, lasting, 1)
        return FilterScore(
            grid=grid,
            trial=self.covariance.transfer.coefficients,
            score=grid.on_knots((found - expected) * worth)[0],
            products=products,
            blur=blur * worth**2,
            most=most * worth,
            likely=np.minimum(kept / typical, 1) * narrow * common * worth,
            amplitudes=grid.bins.counts * own,
        )

    def filter_cov(self, cov: Complexes) -> Floats:
        weights = self.solver.embedding.weights
        responses = self.to_beta @ self.equations.covariance @ self.columns[:, : len(weights)]
        slopes = self._grid.on_knots(self._grid.projected(responses, self._sources(), weights))
        excess = (slopes @ cov @ slopes.conj().T).real / 2
        return (excess + excess.T) / 2


def _whole_basis(design: Design) -> Floats:
    return design.combine(np.eye(design.rank), whole=True)


def _overlaps(windows: Window) -> tuple[float, float]:
    """Means over the witnesses: the share of the samples that each could have in common with the
    series and does; and the share of its own samples that short gaps leave in a narrow band."""
    series, witnesses = windows[0], windows[1:]
    counts, lag = witnesses.sum(axis=1), min(_MEMORY, len(series) // 4)
    common = (witnesses & series).sum(axis=1) / np.minimum(counts, series.sum())
    lasting = (witnesses & np.roll(witnesses, lag, axis=1)).sum(axis=1) / counts
    return float(common.mean()), float(lasting.mean())


def _usual_products(bins: Bins, chain: Chain) -> Complexes:
    """What `FilterScore.products` would be on average, if nothing were missing."""
    middles = bins.centres.astype(np.int64)
    own, *others = (embedding.eigenvalues[middles] for embedding in chain.embeddings)
    sources = mixing([rows[:, middles] for rows in chain.filters[1:]]) * np.sqrt(others / own)
    return np.einsum("icb,jcb->ijb", sources.conj(), sources) * bins.counts


class WithoutTerms:
    """The witnesses less their fit by the series' terms. That part tells nothing of the filters,
    since the coefficients take up whatever those pass of it."""

    def __init__(self, solver: JointSolver, design: Design) -> None:
        self._regressions, columns = {}, _whole_basis(design)
        for j, (seen, power) in enumerate(
            zip(solver.windows[1:], solver.chain.powers[1:], strict=True)
        ):
            if chosen := distinct_columns(columns, seen):
                rows = np.vstack([own_terms(len(seen)), columns[chosen]])
                self._regressions[j] = Regression(
                    MissingSolver(seen, Embedding(power, 0.0)), rows, len(rows)
                )
                self._regressions[j].fill(_ROUGH)

    def __call__(self, sources: Complexes) -> Complexes:
        sources = sources.copy()
        for j, regression in self._regressions.items():
            regression.subtract(sources[j], regression.coefficients(sources[j]))
        return sources


class Crossed(NamedTuple):
    """Means over the probes, (M, bins), for the first innovation e and each witness a."""

    kept: Complexes  # Σ ê conj(â) / D
    lost: Complexes  # the same of e − ê and a − â; on average the two add up to zero
    retained: Floats  # the share of the witness's power that is kept
    probes: int


class JointRetainedPower(RetainedPower):
    """Besides the retained power, it leaves in `crossed` what filling does to the cross-spectra in
    `bins`."""

    def __init__(self, solver: JointSolver, probes: int, seed: int, bins: Bins) -> None:
        super().__init__(solver, probes, seed)
        self._bins = bins

    def _whites(self, solver: Solver, probes: int, seed: int) -> Iterator[NDArray]:
        assert isinstance(solver, JointSolver)
        channels = [
            probe_phases(solver.embedding.size, probes, np.random.default_rng(seed + channel))
            for channel in range(len(solver.chain))
        ]
        # With signs that alternate, the probes' own cross-spectra cancel.
        for index, (first, *others) in enumerate(zip(*channels, strict=True)):
            yield np.concatenate([first, *((-1) ** index * white for white in others)])

    def __call__(self, regression: Regression, bins: Bins, tolerance: float) -> Floats:
        solver = regression.solver
        assert isinstance(solver, JointSolver)
        embedding, probes = solver.embedding, self.probes
        probes.fill(tolerance)
        count, precision = len(embedding.weights), embedding.weights / 2

        def crossed(series: Complexes) -> tuple[Complexes, Floats]:
            own, sources = series[:count] * precision, solver.chain.rest.mixed(series[count:])
            powers = [self._bins.power(source) for source in sources]
            return self._bins.sum(own * sources.conj()), np.array(powers)

        def run(index: int) -> tuple[Floats, Complexes, Floats]:
            power, filled = self._powers(index, regression, bins)
            noise = probes.whites[index] * probes.amplitudes - filled
            products, powers = zip(crossed(filled), crossed(noise), strict=True)
            return power, np.array(products), np.array(powers)

        found = in_parallel(run, range(len(probes.whites)))
        power, products, powers = (np.mean(part, axis=0) for part in zip(*found, strict=True))
        self.crossed = Crossed(products[0], products[1], powers[0] / powers.sum(axis=0), len(found))
        return retained_shares(power)
