"""The one account of a fit's uncertainty.

It begins with the covariance of GLS under the fitted noise. Whatever else the data leave open, such
as the spectrum or the date of a step, is a named `Source`, and enters through `Uncertainty.plus`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import stdtrit

from gapfit.arrays import Floats, Window
from gapfit.intervals import upper_quantile
from gapfit.uncertainty.profile import Profile

NOISE = "noise"


@dataclass(frozen=True, eq=False)
class Source:
    """What a weighted set of alternatives to the fit does to its K coefficients."""

    name: str
    shift: Floats | float = 0.0  # of the estimate, towards the alternatives
    cov: Floats | float = 0.0  # added to the covariance
    inverse_dof: Floats | float = 0.0  # added to 1 / dof, if the alternatives differ in variance
    profile: Profile | None = None  # the intervals, if they follow a likelihood that is skewed
    undetermined: Window | bool = False  # the coefficients that it leaves without a finite error
    notes: tuple[str, ...] = ()

    @classmethod
    def of_alternatives(
        cls, name: str, weights: Floats, shifts: Floats, covs: Sequence[Floats] = ()
    ) -> Self:
        """Each alternative moves the estimate by a row of `shifts`, and may add a covariance.

        The estimate stays, and its covariance gains their mean square. The fit itself has any
        weight that is left.
        """
        added = sum((weight * cov for weight, cov in zip(weights, covs, strict=False)), 0.0)
        return cls(name, cov=(shifts.T * weights) @ shifts + added)


@dataclass(frozen=True, eq=False)
class Uncertainty:
    cov: Floats
    dof: Floats  # of each coefficient's error; infinite where its interval is the normal one
    budget: dict[str, Floats]  # by source: its share of the square of each 95% interval
    profile: Profile | None = None

    @classmethod
    def of_noise(cls, cov: Floats) -> Self:
        """Return the uncertainty under a noise that is known."""
        return cls(cov, np.full(len(cov), np.inf), {NOISE: np.ones(len(cov))})

    @property
    def stderr(self) -> Floats:
        errors = np.sqrt(np.diag(self.cov))
        return errors if self.profile is None else np.where(self.profile.singular, np.inf, errors)

    def quantiles(self, level: float = 0.95) -> Floats:
        """Return Student's quantile for each coefficient."""
        return stdtrit(np.minimum(self.dof, 1e12), upper_quantile(level))

    def reach(self, level: float = 0.95) -> Floats:
        """(K, 2) Return how far each interval reaches below and above the estimate."""
        if self.profile is not None:
            return self.profile.reach(self.quantiles(level))
        return np.outer(self.stderr * self.quantiles(level), [1, 1])

    def plus(self, source: Source) -> Self:
        """Add a source. Its share of the budget is what the 95% interval gains by it."""
        added, profile = np.broadcast_to(source.cov, self.cov.shape), source.profile
        if profile is None and self.profile is not None:
            profile = self.profile.widened(np.maximum(np.diag(added), 0))
        with np.errstate(divide="ignore"):
            dof = 1 / np.maximum(1 / self.dof + source.inverse_dof, 0)
        wider = replace(self, cov=self.cov + added, dof=dof, profile=profile)
        before, after = self.reach().sum(axis=1), wider.reach().sum(axis=1)
        kept = np.divide(before, after, out=np.ones(len(dof)), where=after > before) ** 2
        budget = {name: shares * kept for name, shares in self.budget.items()}
        budget[source.name] = budget.get(source.name, 0.0) + 1 - kept
        return replace(wider, budget=budget)

    def transformed(self, matrix: Floats) -> Self:
        """Return it for the coefficients of a nearby tangent, which are `matrix` times these."""
        return replace(self, cov=matrix @ self.cov @ matrix.T)

    def among(self, chosen: Window) -> Self:
        """Return it for more coefficients, of which the `chosen` are these and the rest exact."""
        whole = self.of_noise(np.zeros((len(chosen), len(chosen))))
        whole.cov[np.ix_(chosen, chosen)], whole.dof[chosen] = self.cov, self.dof
        for name, shares in self.budget.items():
            whole.budget.setdefault(name, np.zeros(len(chosen)))[chosen] = shares
        return whole
