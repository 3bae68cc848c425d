"""The term that turns outliers into gaps. `gapfit.fitting.outliers` does the work."""

from dataclasses import dataclass
from numbers import Real

from gapfit.data.series import Series
from gapfit.terms.term import Term

LEAST_SIGMA = 2


@dataclass(frozen=True, eq=False)
class Outliers(Term):
    """Leave out each sample whose whitened residual passes `sigma`. `Fit.found` lists them."""

    sigma: float = 5

    def __post_init__(self) -> None:
        if not (isinstance(self.sigma, Real) and self.sigma >= LEAST_SIGMA):
            raise ValueError(
                f"sigma must be a number from {LEAST_SIGMA} up, not {self.sigma!r}; 5 is usual"
            )

    def place(self, series: Series) -> None:
        return None
