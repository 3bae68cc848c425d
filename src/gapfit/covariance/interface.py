"""The algebra of one noise on one window. Σ is the covariance of the observed samples."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from gapfit.arrays import Floats, Window


class Conditioned(NamedTuple):
    means: Floats  # (rows, gaps): the conditional mean of each missing sample
    products: Floats  # (rows, rows): xᵀ Σ⁻¹ y


class Covariance(ABC):
    """Series are the rows of an array (rows, N) that is 0 in the gaps, and so are the results."""

    def __init__(self, observed: Window) -> None:
        self.observed = observed
        self.gaps = np.flatnonzero(~observed)

    @property
    def converged(self) -> bool:
        """False once any solve has fallen short."""
        return True

    @property
    def determinant_error(self) -> float:
        """That of `log_determinant`."""
        return 0.0

    @property
    def mean(self) -> Floats:
        """(N,) The part of the noise that is known from elsewhere, as from witnesses."""
        return np.zeros(len(self.observed))

    def centred(self, residuals: Floats) -> Floats:
        """Residuals less that `mean`, and 0 in the gaps. It is these that have the covariance Σ."""
        return np.where(self.observed, residuals - self.mean, 0.0)

    def loosen(self, tolerance: float) -> None:
        """From now on, fill the gaps only to this tolerance, if that saves work."""
        return None

    @abstractmethod
    def solve(self, series: Floats) -> Floats:
        """Σ⁻¹ x."""

    def features(self, series: Floats) -> Floats:
        """Rows, of any length, whose plain products are xᵀ Σ⁻¹ y. They cost less than `solve`."""
        return self.whiten(series)

    @abstractmethod
    def spread(self, weights: Floats) -> Floats:
        """W Σ Wᵀ: the covariance of these weighted sums of the noise."""

    @abstractmethod
    def condition(self, series: Floats) -> Conditioned: ...

    @abstractmethod
    def variance(self) -> Floats:
        """(gaps,) The conditional variance of each missing sample."""

    @abstractmethod
    def sample(self, rng: np.random.Generator) -> Floats:
        """(gaps,) One draw of the missing samples less their conditional mean."""

    def draw(self, series: Floats, rng: np.random.Generator) -> Floats:
        """(gaps,) One draw of the missing samples of one series, given its observed ones."""
        return self.condition(series[None]).means[0] + self.sample(rng)

    @abstractmethod
    def whiten(self, series: Floats) -> Floats:
        """L⁻¹ x, where L Lᵀ = Σ: each sample's error of prediction from those before it."""

    @abstractmethod
    def log_determinant(self) -> float:
        """log |Σ|."""
