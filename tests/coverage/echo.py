"""A record whose fitted wave depends on how well the transfer function is known.

The series holds its witness twice, 12 samples apart, so the transfer function swings and only a
few frequencies fix each of its values. The witness has a wave at the fitted frequency, of a size
that noise can give. Any error of the transfer function leaves part of that wave in the series.
"""

import numpy as np
import pandas as pd

N, LAG = 300, 12
_PHASES = 2 * np.pi * np.arange(-LAG, N) / 9.3
_COLUMNS = np.column_stack([np.ones(N + LAG), np.cos(_PHASES), np.sin(_PHASES)])
ECHO_DESIGN = pd.DataFrame(_COLUMNS[LAG:], columns=["constant", "cos", "sin"])


def witness_with_wave(rng, errors):
    """Return white noise, from LAG samples before the record, with a wave of so many errors."""
    source = rng.normal(size=N + LAG)
    own = np.linalg.lstsq(_COLUMNS[LAG:], source[LAG:])[0]
    return source + _COLUMNS @ ([0, errors * np.sqrt(2 / N), 0] - own)


def echoed(rng, witness):
    """Return the series, and the part of the witness that lies beside the series."""
    return witness[LAG:] + 0.9 * witness[:-LAG] + rng.normal(0, 0.3, N), witness[LAG:]
