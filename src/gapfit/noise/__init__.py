"""What the noise may be. Pass one of these to `gapfit.fit` as `noise=`. Named models add.

>>> gapfit.fit(y, design, noise=noise.White() + noise.PowerLaw())
"""

from gapfit.noise.coupled import Coupled
from gapfit.noise.drifting import Drifting
from gapfit.noise.error_bars import Errors
from gapfit.noise.named.models import Autoregression, Function, PowerLaw, White
from gapfit.noise.spline import Spline

__all__ = [
    "Autoregression",
    "Coupled",
    "Drifting",
    "Errors",
    "Function",
    "PowerLaw",
    "Spline",
    "White",
]
