"""Residuals from which samples are cut in order, with their whitened form kept up to date."""

import numpy as np

from gapfit.arrays import Floats, Integers
from gapfit.covariance.kalman import kalman_filter, whiten
from gapfit.covariance.spectral.spectrum import Predictor
from gapfit.fitting.outliers.jumps import (
    LONGEST_BURST,
    STRETCH,
    Stretch,
    ending_burst,
    lasting_step,
)

LOOK_BACK = 3
CLEARLY_BETTER = 3.0  # in the sum of squares, for another explanation to win over an outlier
MAD_TO_SIGMA = 1.4826


class Sweep:
    def __init__(
        self, residuals: Floats, noise: Predictor, sigma: float, least: float, *, robust: bool
    ) -> None:
        self.residuals, self._uncut, self._noise = residuals.copy(), residuals.copy(), noise
        self.whitened = whiten(residuals, noise)
        self._observed = np.flatnonzero(~np.isnan(residuals))
        self.first = int(self._observed[0])  # of the record, or after the last jump
        self._memory = len(noise.taps) + 15  # samples
        bulk = MAD_TO_SIGMA * np.nanmedian(np.abs(self.whitened))
        self._scale = bulk if robust and 0 < bulk < 0.8 else 1
        self.limit = max(sigma * self._scale, least)

    def next_beyond(self, start: int) -> int:
        for low in range(start, self.whitened.size, 4096):
            beyond = np.abs(self.whitened[low : low + 4096]) > self.limit
            if beyond.any():
                return low + int(beyond.argmax())
        return self.whitened.size

    def following(self, slot: int, count: int) -> Integers:
        """So many observed samples, from `slot` on."""
        return self._observed[np.searchsorted(self._observed, slot) :][:count]

    def set(self, slots: list[int], values: Floats | float) -> None:
        self.residuals[slots] = values
        self.whitened[slots[0] : self._end(slots[-1])] = self._whiten(slots[0], slots[-1])

    def restart(self, slot: int) -> None:
        """Forget the samples before a jump, and the new level too if the noise cannot reach it."""
        self.residuals[self.first : slot], self.first = np.nan, slot
        self.set([slot], self.residuals[slot])
        if level := self.step_at(slot):
            self.residuals[slot:] -= level
            self._uncut[slot:] -= level
            self.whitened[slot:] = whiten(
                self.residuals[slot:], self._noise.over(slice(slot, None))
            )

    def step_at(self, slot: int) -> float:
        """The size of a lasting jump there, or 0."""
        return lasting_step(self._stretch(self.following(slot, STRETCH)))

    def burst_before(self, slot: int) -> list[int]:
        """The samples still to cut of a burst that ends at `slot`, as red noise may hide one."""
        earlier = self._preceding(slot, LONGEST_BURST)
        if not len(earlier):
            return []
        stretch = self._stretch(np.append(earlier, self.following(slot, STRETCH)))
        return self._kept(earlier[len(earlier) - ending_burst(stretch, len(earlier)) :])

    def culprit(self, slot: int) -> list[int]:
        """Any sample just before `slot` that only passed for sound, as one after a gap may."""
        earlier = self._kept(self._preceding(slot, LOOK_BACK))
        if not earlier:
            return []
        first = earlier[0]
        best, least = [], np.nansum(self._whiten(first, slot, slot) ** 2) - CLEARLY_BETTER
        for candidate in earlier:
            trial = self._whiten(first, slot, candidate)
            if abs(trial[slot - first]) <= self.limit and np.nansum(trial**2) < least:
                best, least = [candidate], np.nansum(trial**2)
        return best

    def _preceding(self, slot: int, count: int) -> Integers:
        earlier = self._observed[: np.searchsorted(self._observed, slot)][-count:]
        return earlier[earlier >= self.first]

    def _kept(self, samples: Integers) -> list[int]:
        return [int(sample) for sample in samples if not np.isnan(self.residuals[sample])]

    def _stretch(self, samples: Integers) -> Stretch:
        """These samples, none of them cut, given the record before them."""
        start = self._start(samples[0])
        places, values = samples - start, self.residuals[start : samples[-1] + 1].copy()
        values[places] = self._uncut[samples]
        rows = np.zeros((1 + len(samples), len(values)))
        rows[0], rows[1 + np.arange(len(samples)), places] = np.nan_to_num(values), 1
        noise = self._noise.over(slice(start, None))
        white = kalman_filter(rows, ~np.isnan(values), noise)[0][:, places] / self._scale
        return Stretch(white[0], white[1:], self.limit / self._scale)

    def _whiten(self, first: int, last: int, without: int | None = None) -> Floats:
        """From `first` to as far as a change at `last` is felt."""
        start = self._start(first)
        stretch = self.residuals[start : self._end(last)].copy()
        if without is not None:
            stretch[without - start] = np.nan
        return whiten(stretch, self._noise.over(slice(start, None)))[first - start :]

    def _start(self, slot: int) -> int:
        """Of the past that matters. The filter remembers across gaps, and across cuts."""
        count = 2 * self._memory
        while len(earlier := self._preceding(slot, count)) == count:
            if np.count_nonzero(~np.isnan(self.residuals[earlier])) >= self._memory:
                return int(earlier[0])
            count *= 2
        return self.first

    def _end(self, slot: int) -> int:
        later = self.following(slot, self._memory + 1)
        return int(later[-1]) if len(later) > self._memory else self.residuals.size
