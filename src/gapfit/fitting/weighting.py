"""GLS under a given spectrum (Eq. 12 and 27), in the user's own coefficients."""

from collections.abc import Callable, Iterable
from functools import cached_property, partial

import numpy as np

from gapfit.arrays import PSD, Floats, Window, row_blocks
from gapfit.covariance.circulant import Circulant, ErrorBars
from gapfit.covariance.circulant.circle import centred_ramp
from gapfit.covariance.circulant.passes import parts
from gapfit.covariance.circulant.regression import Regression
from gapfit.data.design import Design
from gapfit.data.record import Record
from gapfit.fourier import LONG, irfft
from gapfit.threads import Job, meanwhile

_SLOW_BINS, _SLOW_SHARE = 12, 0.05  # so much of a variance in so few bins feels a short pad
_ROUGH = 0.4  # a tolerance that only shortens a step of β by a sixth, which the next makes up
RESTS_ON = 0.1  # the share of a variance from which its source is named


class Weighting:
    """A design, filled and weighted by a covariance."""

    def __init__(self, design: Design, covariance: Circulant, tolerance: float) -> None:
        self.design, self.covariance, self.solver = design, covariance, covariance.solver
        columns = design.whole_columns()  # a good first guess
        self.regression = Regression(
            self.solver, columns, design.rank, self.solver.storage(tolerance)
        )
        self.regression.fill(tolerance)

    @property
    def to_beta(self) -> Floats:
        """Maps the regression's K + 1 coefficients to β."""
        return self.regression.mapped(self.design.to_beta)

    @property
    def cov(self) -> Floats:
        cov = self.to_beta @ self.regression.covariance @ self.to_beta.T
        return (cov + cov.T) / 2

    def excess_cov(self, factors: Floats) -> Floats:
        """What `cov` would gain, with the weights unchanged, from the spectrum times `factors`."""
        changed, regression = np.flatnonzero(factors != 1), self.regression
        responses = self.to_beta @ regression.covariance @ regression.transforms[:, changed]
        gains = self.solver.circle.weights[changed] * self.covariance.gain[changed]
        gains *= factors[changed] - 1
        excess = ((responses * gains) @ responses.conj().T).real
        return (excess + excess.T) / 2

    def has_slow_terms(self, *, but_constant: bool) -> bool:
        budget = self.budget()
        return bool((budget.slow & ~(budget.constant & but_constant)).any())

    def budget(self) -> "ErrorBudget":
        return ErrorBudget(self)


class Kriging(Weighting):
    """A record's GLS fit, with the transform of its filled `residuals`, kept up to date."""

    def __init__(
        self, record: Record, covariance: Circulant, tolerance: float, fill_tolerance: float
    ) -> None:
        solver = covariance.solver

        def fill_residuals() -> None:
            self.beta, residuals = record.least_squares
            self.residuals, self._slope = solver.lift(residuals), 0.0
            del residuals  # it is large
            solver.fill(self.residuals, fill_tolerance)

        with meanwhile(fill_residuals):
            super().__init__(record.model, covariance, tolerance)
        self._regress()

    def update(
        self,
        psd: PSD,
        tolerance: float,
        fill_tolerance: float,
        *,
        final: bool,
        errors: ErrorBars | None = None,
        beside: Callable[[], Iterable[Job]] = tuple,
    ) -> None:
        """Move to another spectrum. Until the `final` one, the design's fills may lag.

        `beside` is called once the solver has moved, and gives jobs to do at the same time.
        """
        if self.solver.circle.size > LONG and not (final or self.has_slow_terms(but_constant=True)):
            tolerance = _ROUGH
        self.covariance.update(psd, errors)
        with meanwhile(*beside()):
            with meanwhile(partial(self.solver.fill, self.residuals, fill_tolerance)):
                (self.regression.fill if final else self.regression.follow)(tolerance)
            self._regress()

    def noise(self) -> Floats:
        """The filled residuals over the record, the random slope included."""
        n = len(self.solver.observed)
        return irfft(self.residuals, self.solver.circle.size)[:n] + self._slope * centred_ramp(n)

    def _regress(self) -> None:
        step = self.regression.coefficients(self.residuals, slope=self._slope)
        self.regression.subtract(self.residuals, step)
        self.beta, self._slope = self.beta + self.to_beta @ step, self._slope + step[-1]


class ErrorBudget:
    """Where each coefficient's variance comes from. A row of shares sums to 1 with its slope's."""

    def __init__(self, weighting: Weighting) -> None:
        self._circle, regression = weighting.solver.circle, weighting.regression
        self._scaled = weighting.to_beta / np.sqrt(np.diag(weighting.cov))[:, None]
        self._regression, self._gain = regression, weighting.covariance.gain
        # What each variance gains, relative to itself, from a unit of slope variance.
        self.lever = (self._scaled @ regression.slope_response) ** 2
        self.slope = self.lever * self._circle.slope_variance

    @cached_property
    def shares(self) -> Floats:
        """(K, frequencies)."""
        weights, transforms = self._circle.weights, self._regression.transforms
        shares = np.empty((len(self._scaled), len(weights)), transforms.real.dtype)
        mixing = self._scaled @ self._regression.covariance
        for block in row_blocks(len(weights), 2 * len(transforms)):
            squares = np.square(mixing @ parts(transforms[:, block]))
            shares[:, block] = (squares[:, ::2] + squares[:, 1::2]) * (
                weights[block] * self._gain[block]
            )
        return shares

    @property
    def slow(self) -> Window:
        """The coefficients, such as trends, that feel noise as slow as the record."""
        weights = self._circle.weights[:_SLOW_BINS] * self._gain[:_SLOW_BINS]
        regression = self._regression
        responses = self._scaled @ regression.covariance @ regression.transforms[:, : len(weights)]
        return np.abs(responses) ** 2 @ weights + self.slope > _SLOW_SHARE

    @property
    def constant(self) -> Window:
        """The coefficients that rest on the mean of the record."""
        regression = self._regression
        response = self._scaled @ regression.covariance @ regression.transforms[:, 0].real
        return response**2 * self._circle.weights[0] * self._gain[0] > RESTS_ON
