"""What a method is told."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gapfit.arrays import PSD, Floats
from gapfit.methods import LIMITS, SOLVERS
from gapfit.noise.model import NoiseModel
from gapfit.noise.state import FittedNoise


@dataclass(frozen=True, eq=False)
class Start:
    """Where an iteration begins."""

    beta: Floats | None  # None if it belongs to another design
    noise: FittedNoise


@dataclass(frozen=True, eq=False, kw_only=True)
class Options:
    """The settings of a fit. None leaves a choice to the method."""

    seed: int = 0
    psd: PSD | None = None
    noise: NoiseModel | None = None
    order: int | None = None
    draws: int | None = None
    start: Start | None = None
    max_iterations: int | None = None
    solver: str = "missing"
    grid_size: int | None = None
    bandwidth: float | None = None
    progress: Callable[[str], None] | None = None

    def __post_init__(self) -> None:
        whole = {name: rule["minimum"] for name, rule in LIMITS.items() if "minimum" in rule}
        for name, least in {"seed": 0, **whole}.items():
            value = getattr(self, name)
            if value is None and name != "seed":
                continue
            if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < least:
                raise ValueError(f"{name} must be a whole number from {least} up, not {value!r}")
        if self.bandwidth is not None and not 0 < self.bandwidth <= 1:
            raise ValueError(f"bandwidth must be above 0 and at most 1, not {self.bandwidth!r}")
        if self.solver not in SOLVERS:
            raise ValueError(f"solver must be one of {', '.join(SOLVERS)}, not {self.solver!r}")
        if self.noise is not None and not isinstance(self.noise, NoiseModel):
            raise ValueError(
                f"noise must be a model from gapfit.noise, such as Spline(), not {self.noise!r}; "
                "a known spectrum goes in psd="
            )
