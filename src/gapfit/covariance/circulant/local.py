"""The conditional variance with no solves: each gap's own, plus what its neighbours add.

A lone gap's is the diagonal of the inverse of a Toeplitz block of Q, and is exact. What the other
gaps add is taken from an autoregressive model of the spectrum, under which Q is banded.
"""

import numpy as np

from gapfit.arrays import Floats, Integers
from gapfit.covariance.circulant.banded import BandedFactor
from gapfit.covariance.circulant.preconditioner import banded_model
from gapfit.covariance.numerics.compiled import compiled
from gapfit.covariance.numerics.fourier import irfft
from gapfit.covariance.numerics.levinson import predict
from gapfit.covariance.spectral.embedding import Embedding
from gapfit.data.windows import row_widths

_ORDERS = (2048, 1024, 512, 256, 128, 64)


class LocalVariance:
    """In the model, a gap is cut to half the order: its neighbours feel only its two ends."""

    def __init__(self, gaps: Integers, n: int, embedding: Embedding) -> None:
        """For the missing samples of a record of `n`."""
        self._embedding, ranks = embedding, gaps - np.arange(len(gaps))
        # The padding joins any gaps at the ends of the record, and stands both first and last.
        self._ranks, self._run, lengths = _runs(ranks, n - len(gaps))
        self._offsets = np.arange(len(gaps)) - np.searchsorted(ranks, ranks)
        lengths[[0, -1]], head = lengths[0] + lengths[-1] + embedding.size - n, lengths[0]
        self._offsets[:head] += lengths[0] - head
        self._lengths = lengths
        kernel = irfft(1 / embedding.eigenvalues, embedding.size)
        self._alone = _alone(kernel, lengths[self._run], self._offsets)

    def affordable_order(self, effort: float) -> int:
        """Return the highest order within `effort` operations a sample, or 0 if there is none."""
        size = self._embedding.size
        for order in _ORDERS:
            widths = row_widths(self._model_gaps(order)[0], order)
            if order <= size // 4 and np.sum(widths**2.0) <= effort * size:
                return order
        return 0

    def at_order(self, order: int) -> Floats:
        positions, cut = self._model_gaps(order)
        taps, variance = banded_model(self._embedding, order)[:2]
        band = np.correlate(taps, taps, "full")[order:] / variance
        starts = np.cumsum(cut) - cut
        added = _Inverse(band, positions, single=False).diagonal()
        added -= _alone(band, np.repeat(cut, cut), np.arange(len(added)) - np.repeat(starts, cut))
        # The middle of a long gap lies between the two middle samples of the cut one.
        length, kept, offsets = self._lengths[self._run], cut[self._run], self._offsets
        middle = np.clip(offsets - (kept // 2 - 1), 0, length - kept + 1)
        places = starts[self._run] + offsets - middle + middle / (length - kept + 1)
        return self._alone + np.interp(places, np.arange(len(added)), added)

    def _model_gaps(self, order: int) -> tuple[Integers, Integers]:
        """The missing samples once the gaps are cut, and the length of each gap."""
        cut = np.minimum(self._lengths, order // 2)
        return np.repeat(self._ranks, cut) + np.arange(cut.sum()), cut


def _runs(ranks: Integers, last: int) -> tuple[Integers, Integers, Integers]:
    """Gaps by the number of observed samples before each, with one at 0 and one at `last`.

    Returns those numbers, the gap of each missing sample, and the gaps' lengths.
    """
    distinct = np.unique(np.concatenate([[0], ranks, [last]]))
    run = np.searchsorted(distinct, ranks)
    return distinct, run, np.bincount(run, minlength=len(distinct))


def _alone(kernel: Floats, lengths: Integers, offsets: Integers) -> Floats:
    """The variance at these offsets in lone gaps of these lengths, by Gohberg and Semencul."""
    distinct, diagonals = np.unique(lengths), []
    for length in distinct:
        taps, variances = predict(kernel[:length])
        diagonals.append(np.cumsum(taps**2 - np.append(0, taps[:0:-1] ** 2)) / variances[-1])
    starts = np.cumsum(distinct) - distinct
    return np.concatenate(diagonals)[starts[np.searchsorted(distinct, lengths)] + offsets]


class _Inverse(BandedFactor):
    def diagonal(self) -> Floats:
        depth, diagonal = int(np.diff(self._ends).max()), np.empty(len(self._ends) - 1)
        recent = np.empty((1 << depth.bit_length(), depth))
        _takahashi(self._factor, self._ends, recent, np.empty(depth), diagonal)
        return diagonal * self._scale


@compiled
def _takahashi(
    factor: Floats, ends: Integers, recent: Floats, column: Floats, diagonal: Floats
) -> None:
    """The inverse within the factor's band, from the last row up (Takahashi, Fagan and Chin 1973).

    `recent` is a ring of its rows, each from the diagonal on.
    """
    ring, last = len(recent) - 1, len(diagonal) - 1
    for i in range(last, -1, -1):
        while last - i >= ends[last + 1] - ends[last]:
            last -= 1  # to the lowest row that reaches column i
        count, pivot, row = last - i, factor[ends[i + 1] - 1], recent[i & ring]
        for k in range(1, count + 1):
            column[k], row[k] = -pivot * factor[ends[i + k + 1] - 1 - k], 0.0
        own = pivot * pivot
        for k in range(1, count + 1):
            below, weights, out = recent[(i + k) & ring], column[k:], row[k:]
            weight, total = weights[0], out[0] + weights[0] * below[0]
            for j in range(np.uint64(1), np.uint64(count - k + 1)):
                total += weights[j] * below[j]
                out[j] += weight * below[j]
            out[0] = total
            own += weight * total
        row[0] = diagonal[i] = own
