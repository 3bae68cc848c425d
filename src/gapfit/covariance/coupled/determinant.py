"""What the gaps of the witnesses add to the log-determinant of the first channel, given them.

For any set of channels, log |Σ| = log |C| + log |Q_mm|, and log |C| is the sum over the
innovations. So only the Q_mm of all, of the witnesses and of the first innovation remain, and the
error of a banded model of Q largely cancels between them.
"""

import numpy as np

from gapfit.arrays import Floats, Window
from gapfit.covariance.circulant.banded import BandedFactor
from gapfit.covariance.circulant.determinant import Determinant
from gapfit.covariance.coupled.preconditioner import banded_kernel
from gapfit.covariance.witnesses.channels import Chain
from gapfit.data.windows import row_widths

_ORDERS = (2048, 1024, 512, 256, 128, 64)
_WORK, _ENTRIES = 8e9, 5e7  # of one factor: a second or two, and 400 MB
_FARTHEST = 256  # samples beyond each end of the record in which a witness counts as missing


def witnesses_share(chain: Chain, windows: Window) -> Determinant:
    for order in _ORDERS:
        widths = row_widths(np.nonzero(_missing(windows, order).T)[0], order)
        if 4 * order <= chain.size and widths @ widths <= _WORK and widths.sum() <= _ENTRIES:
            break
    order = min(order, chain.size // 4)
    share, rough = (_share(chain, windows, p) for p in (order, order // 2))
    return Determinant(share, abs(share - rough))


def _missing(windows: Window, order: int) -> Window:
    """The first channel is missing further out than the witnesses, so nothing ties them there."""
    reach = min(order // 2, _FARTHEST)
    missing = np.pad(~windows, ((0, 0), (2 * reach, 2 * reach)), constant_values=True)
    missing[1:, :reach] = missing[1:, -reach:] = False
    return missing


def _share(chain: Chain, windows: Window, order: int) -> float:
    missing, kernel = _missing(windows, order), banded_kernel(chain, order)
    apart = _among(kernel[:1, :1], missing[:1])
    apart += _among(banded_kernel(chain.rest, order), missing[1:])
    return _among(kernel, missing) - apart


def _among(kernel: Floats, missing: Window) -> float:
    times, channels = (np.ascontiguousarray(part) for part in np.nonzero(missing.T))
    return BandedFactor(kernel, times, single=False, channels=channels).log_determinant()
