"""Names for the kinds of array that pass between the parts."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Integers = NDArray[np.int64]
Window = NDArray[np.bool_]  # True where observed
PSD = Callable[[Floats], Floats]  # one-sided; never called at f = 0
