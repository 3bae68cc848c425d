"""What an estimator is told, and what it returns."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from gapfit.arrays import PSD, Floats
from gapfit.models.intervals import upper_quantile
from gapfit.solvers import SOLVERS


@dataclass(frozen=True, eq=False)
class Start:
    """Where an iteration begins."""

    beta: Floats
    spectrum: PSD


@dataclass(frozen=True, eq=False, kw_only=True)
class Options:
    """The settings of a fit. None leaves a choice to the method."""

    seed: int = 0
    psd: PSD | None = None
    order: int | None = None
    draws: int | None = None
    start: Start | None = None
    max_iterations: int | None = None
    solver: str = "missing"
    grid_size: int | None = None
    bandwidth: float | None = None
    progress: Callable[[str], None] | None = None

    def __post_init__(self) -> None:
        least = {"seed": 0, "order": 0, "draws": 1, "max_iterations": 1, "grid_size": 2}
        for name, bound in least.items():
            value = getattr(self, name)
            if value is None and name != "seed":
                continue
            if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < bound:
                raise ValueError(f"{name} must be a whole number from {bound} up, not {value!r}")
        if self.bandwidth is not None and not 0 < self.bandwidth <= 1:
            raise ValueError(f"bandwidth must be above 0 and at most 1, not {self.bandwidth!r}")
        if self.solver not in SOLVERS:
            raise ValueError(f"solver must be one of {', '.join(SOLVERS)}, not {self.solver!r}")


@dataclass(frozen=True, eq=False, kw_only=True)
class Estimate:
    """The result of a fit, as plain data."""

    method: str
    beta: Floats
    cov: Floats
    dof: Floats  # of each coefficient's error; infinite where its interval is the normal one
    spectrum: PSD
    converged: bool
    iterations: int
    seed: int
    notes: tuple[str, ...] = ()

    @property
    def stderr(self) -> Floats:
        return np.sqrt(np.diag(self.cov))

    def conf_int(self, level: float = 0.95) -> Floats:
        """Student's intervals, of shape (K, 2)."""
        half = self.stderr * stdtrit(np.minimum(self.dof, 1e12), upper_quantile(level))
        return np.column_stack([self.beta - half, self.beta + half])
