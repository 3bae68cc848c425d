"""What the noise may be. Pass one of these to `gapfit.fit` as `noise=`. Named models add.

>>> gapfit.fit(y, design, noise=noise.White() + noise.PowerLaw())
"""

from gapfit.noise.coupled import Coupled
from gapfit.noise.drift import Drifting
from gapfit.noise.error_bars import Errors
from gapfit.noise.model import NoiseModel
from gapfit.noise.named_models import Autoregression, Function, PowerLaw, White
from gapfit.noise.spline import Spline

__all__ = [
    "Autoregression",
    "Coupled",
    "Drifting",
    "Errors",
    "Function",
    "NoiseModel",
    "PowerLaw",
    "Spline",
    "White",
]
