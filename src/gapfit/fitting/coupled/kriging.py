"""GLS of a series beside its witnesses, and the probes that go through the same steps."""

from collections.abc import Iterator
from copy import copy
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gapfit.arrays import Complexes, Floats, Window
from gapfit.covariance.circulant.circle import Circle
from gapfit.covariance.circulant.missing import MissingSolver
from gapfit.covariance.circulant.regression import Regression
from gapfit.covariance.circulant.solver import Solver
from gapfit.covariance.circulant.survival import Survival, probe_phases, shares_kept
from gapfit.covariance.coupled import Conditional
from gapfit.covariance.coupled.solver import JointRegression, JointSolver
from gapfit.data.design import Design
from gapfit.data.record import Record
from gapfit.fitting.weighting import ErrorBudget, Kriging
from gapfit.noise.bins import Bins
from gapfit.noise.coupled.coupling import own_terms
from gapfit.threads import in_parallel

_INDISTINCT = 1e-4  # a column of which the others leave only this share is one of theirs
_ROUGH = 4e-2  # the tolerance of fills that only serve to weigh


def _whole_basis(design: Design) -> Floats:
    return design.combine(np.eye(design.rank), whole=True)


class JointKriging(Kriging):
    covariance: Conditional
    solver: JointSolver

    def __init__(
        self, record: Record, covariance: Conditional, tolerance: float, fill_tolerance: float
    ) -> None:
        self.design, self.covariance, self.solver = record.model, covariance, covariance.solver
        self.regression = JointRegression(
            self.solver, [_whole_basis(record.model), *covariance.aligned.terms]
        )
        self.regression.fill(tolerance)
        self.beta, residuals = record.least_squares
        self.residuals, self._slope = covariance.lift_record(residuals), 0.0
        self.solver.fill(self.residuals, fill_tolerance)
        self._regress()

    def sources(self) -> Complexes:
        """(M, frequencies) The witnesses, filled and less their own terms."""
        return self.solver.chain.rest.mixed(self.residuals[len(self.solver.circle.weights) :])

    def budget(self, channel: int = 0) -> ErrorBudget:
        return _ChannelBudget(self, channel)


def distinct_columns(columns: Floats, seen: Window) -> list[int]:
    """The rows that the seen samples tell from a witness's own terms, and from those before."""
    basis, chosen = np.linalg.qr(own_terms(len(seen))[:, seen].T)[0].T, []
    for place, column in enumerate(columns[:, seen]):
        left = column = column / (np.abs(column).max(initial=0) or 1.0)
        for _ in range(2):  # the second pass removes what rounding has left
            left = left - (basis @ left) @ basis
        if (size := np.linalg.norm(left)) > _INDISTINCT * np.linalg.norm(column):
            basis = np.vstack([basis, left / size])
            chosen.append(place)
    return chosen


class WithoutTerms:
    """The witnesses less their fit by the series' terms. That part tells nothing of the filters,
    since the coefficients take up whatever those pass of it."""

    def __init__(self, kriging: JointKriging) -> None:
        self._kriging, self._regressions = kriging, {}
        solver, columns = kriging.solver, _whole_basis(kriging.design)
        for j, (seen, power) in enumerate(
            zip(solver.windows[1:], solver.chain.powers[1:], strict=True)
        ):
            if chosen := distinct_columns(columns, seen):
                rows = np.vstack([own_terms(len(seen)), columns[chosen]])
                self._regressions[j] = Regression(
                    MissingSolver(seen, Circle(power, 0.0)), rows, len(rows)
                )
                self._regressions[j].fill(_ROUGH)

    def __call__(self) -> Complexes:
        sources = self._kriging.sources().copy()
        for j, regression in self._regressions.items():
            regression.subtract(sources[j], regression.coefficients(sources[j]))
        return sources


class _ChannelBudget(ErrorBudget):
    """The share of each coefficient's variance that comes from one channel's own noise."""

    def __init__(self, kriging: JointKriging, channel: int) -> None:
        super().__init__(kriging)
        covariance, count = kriging.covariance, len(self._circle.weights)
        self._circle, self._regression = covariance.chain.circles[channel], copy(self._regression)
        self._regression.transforms = self._regression.transforms[:, channel * count :][:, :count]
        self.slope = self.lever * covariance.slopes[channel]
        self.lever = self.lever * covariance.chain.slope_gains[channel]


class Crossed(NamedTuple):
    """Means over the probes, (M, bins), for the first innovation e and each witness a."""

    kept: Complexes  # Σ ê conj(â) / D
    lost: Complexes  # the same of e − ê and a − â; on average the two add up to zero
    keep: Floats  # the share of the witness's power that is kept
    probes: int


class JointSurvival(Survival):
    """Besides `keep`, it leaves in `crossed` what filling does to the cross-spectra in `bins`."""

    def __init__(self, solver: JointSolver, probes: int, seed: int, bins: Bins) -> None:
        super().__init__(solver, probes, seed)
        self._bins = bins

    def _whites(self, solver: Solver, probes: int, seed: int) -> Iterator[NDArray]:
        assert isinstance(solver, JointSolver)
        channels = [
            probe_phases(solver.circle.size, probes, np.random.default_rng(seed + channel))
            for channel in range(len(solver.chain))
        ]
        # With signs that alternate, the probes' own cross-spectra cancel.
        for index, (first, *others) in enumerate(zip(*channels, strict=True)):
            yield np.concatenate([first, *((-1) ** index * white for white in others)])

    def __call__(
        self,
        regression: Regression,
        bins: Bins,
        tolerance: float,
        weighted: list[Floats] | None = None,
    ) -> Floats:
        solver = regression.solver
        assert isinstance(solver, JointSolver)
        circle, probes = solver.circle, self.probes
        probes.fill(tolerance)
        count, precision = len(circle.weights), circle.weights / 2

        def crossed(series: Complexes) -> tuple[Complexes, Floats]:
            own, sources = series[:count] * precision, solver.chain.rest.mixed(series[count:])
            powers = [self._bins.power(source) for source in sources]
            return self._bins.sum(own * sources.conj()), np.array(powers)

        def run(index: int) -> tuple[Floats, Complexes, Floats]:
            power, filled = self._regress(index, regression, bins)
            noise = probes.whites[index] * probes.amplitudes - filled
            products, powers = zip(crossed(filled), crossed(noise), strict=True)
            return power, np.array(products), np.array(powers)

        found = in_parallel(run, range(len(probes.whites)))
        power, products, powers = (np.mean(part, axis=0) for part in zip(*found, strict=True))
        self.crossed = Crossed(products[0], products[1], powers[0] / powers.sum(axis=0), len(found))
        return shares_kept(power)
