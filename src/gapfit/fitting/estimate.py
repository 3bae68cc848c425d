"""What a fit gives, as plain data."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import Any, Self

import numpy as np

from gapfit.arrays import Floats
from gapfit.covariance.choice import covariance_for, own_noise
from gapfit.covariance.interface import Covariance
from gapfit.covariance.kalman import whiten
from gapfit.covariance.spectral.spectrum import Predictor
from gapfit.covariance.values import NoiseValues, Resolution
from gapfit.covariance.whitening import predictor_for
from gapfit.data.record import Record
from gapfit.fitting.findings import Cuts, Findings
from gapfit.noise.state import FittedNoise, NoiseSummary
from gapfit.terms.model import Model
from gapfit.threads import use_threads
from gapfit.uncertainty import Source, Uncertainty


@dataclass(frozen=True, eq=False, kw_only=True)
class Estimate(FittedNoise):
    """The coefficients and the noise."""

    method: str
    beta: Floats
    uncertainty: Uncertainty
    converged: bool
    iterations: int
    seed: int
    weighted: bool = True  # whether the coefficients are weighted by the noise
    notes: tuple[str, ...] = ()
    undetermined: tuple[str, ...] = ()  # the coefficients, such as a constant, with no finite error
    noise: NoiseSummary | None = None  # if the spectrum is that of a noise model

    @cached_property
    def cov(self) -> Floats:
        """As users get it. It matches `stderr`, which is the 95% half-width over 1.96."""
        return self.uncertainty.quoted_cov

    @property
    def dof(self) -> Floats:
        return self.uncertainty.dof

    @cached_property
    def stderr(self) -> Floats:
        return self.uncertainty.stderr

    def conf_int(self, level: float = 0.95) -> Floats:
        """(K, 2)."""
        return self.beta[:, None] + self.uncertainty.reach(level) * [-1, 1]

    def plus(self, source: Source, names: tuple[str, ...]) -> Self:
        """Return the estimate with a further source of uncertainty."""
        uncertainty = self.uncertainty.plus(source)
        return replace(
            self,
            beta=self.beta + source.shift,
            uncertainty=uncertainty,
            walk=self.walk + source.walk,
            undetermined=tuple(compress(names, np.isinf(uncertainty.reach().sum(axis=1)))),
            notes=tuple(dict.fromkeys(self.notes + source.notes)),
        )

    @property
    def stationary(self) -> NoiseValues:
        """The noise that `own_noise` returns."""
        return NoiseValues(self.spectrum, self.errors)

    def steadied(self, residuals: Floats) -> Floats:
        """Return residuals, or columns, as they would be at level 1."""
        return residuals if self.level is None else residuals / self.level

    def own_noise(self, residuals: Floats, fs: float) -> Floats:
        """Return the record's residuals at level 1, and less what any witnesses explain."""
        return own_noise(self.values(len(residuals)), residuals, fs)

    def covariance(self, record: Record, resolution: Resolution = Resolution.LOCAL) -> Covariance:
        """Return the covariance of the fitted noise. Residuals must be `centred` by it."""
        return covariance_for(self.values(len(record.y)), record.observed, record.fs, resolution)


@dataclass(frozen=True, eq=False)
class Fitted:
    """An estimate with all that it was made from."""

    record: Record  # without any outliers that were cut; for curves, with their tangent
    model: Model
    estimate: Estimate
    cuts: Cuts | None = None
    findings: Findings | None = None  # if the terms held a search
    threads: int | None = None  # for work after the fit; None is as many as the caller has

    def plus(self, source: Source) -> Self:
        return replace(self, estimate=self.estimate.plus(source, self.record.names))

    def with_findings(self, **changes: Any) -> Self:
        return replace(self, findings=replace(self.findings or Findings(), **changes))

    @property
    def residuals(self) -> Floats:
        return self.record.residuals(self.estimate.beta, missing=np.nan)

    @cached_property
    def predictor(self) -> Predictor:
        with use_threads(self.threads):
            return predictor_for(self.estimate.stationary, self.record.observed, self.record.fs)

    @cached_property
    def whitened(self) -> Floats:
        with use_threads(self.threads):
            return whiten(self.estimate.own_noise(self.residuals, self.record.fs), self.predictor)
