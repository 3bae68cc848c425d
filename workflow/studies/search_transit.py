"""The shape of the transit in the studies `search` and `calibration`."""

import numpy as np


def trapezoid(t, depth, time, width, ingress):
    """`width` is that at half the depth."""
    return -depth * np.clip((width / 2 - np.abs(t - time)) / ingress + 0.5, 0, 1)
