"""Calling a PSD safely, and a PSD that can be stored."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gapfit.arrays import PSD, Floats


def check_rate(fs: float) -> float:
    """The sampling frequency as a float, if it is a valid one."""
    if not isinstance(fs, int | float | np.number) or not 0 < fs < np.inf:
        raise ValueError(f"fs must be a positive, finite number, not {fs!r}")
    return float(fs)


def evaluate(psd: PSD, f: Floats) -> Floats:
    """The PSD at positive frequencies, which must be positive and finite there."""
    if not callable(psd):
        raise ValueError(f"psd must be a function of frequency, not {type(psd).__name__}")
    values = np.asarray(psd(f))
    if np.iscomplexobj(values) or values.shape not in ((), f.shape):
        raise ValueError(
            f"the PSD must return one real value for each frequency, but gave {values.dtype} "
            f"of shape {values.shape} for {len(f)} frequencies"
        )
    values = np.broadcast_to(values.astype(np.float64, copy=False), f.shape)
    if not (values.min() > 0 and values.max() < np.inf):
        first = np.argmin((values > 0) & np.isfinite(values))
        raise ValueError(
            f"the PSD must be positive and finite, but is {values[first]:g} at f = {f[first]:g}"
        )
    return values


@dataclass(frozen=True, eq=False)
class TabulatedSpectrum:
    """A PSD joined by power laws between rising frequencies.

    The first power law carries on below the table, and the last value above it.
    """

    frequencies: Floats
    values: Floats

    def __call__(self, f: ArrayLike) -> Floats:
        nodes, heights = np.log(self.frequencies), np.log(self.values)
        position = np.log(np.maximum(f, np.finfo(np.float64).tiny))
        height = np.interp(position, nodes, heights)
        if len(nodes) > 1 and heights[1] != heights[0]:
            slope = (heights[1] - heights[0]) / (nodes[1] - nodes[0])
            height = height + slope * np.minimum(position - nodes[0], 0)
        return np.exp(height)
