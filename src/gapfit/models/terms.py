"""Regression terms, as columns of a design."""

import numpy as np

from gapfit.arrays import Floats


def polynomial(time: Floats, degree: int) -> Floats:
    """The columns 1, t, ..., t^degree."""
    return np.vander(time, degree + 1, increasing=True).astype(np.float64)


def sinusoid(time: Floats, frequency: float) -> Floats:
    """The columns cos(2π f t) and sin(2π f t)."""
    phase = 2 * np.pi * frequency * time
    return np.column_stack([np.cos(phase), np.sin(phase)])


def step(time: Floats, start: float) -> Floats:
    """One column: 0 before `start`, 1 from then on."""
    return (time >= start).astype(np.float64)[:, None]
