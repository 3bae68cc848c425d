"""Which peaks of a periodogram are worth a fit. Widths are in cycles a record."""

from collections.abc import Sequence

import numpy as np

from gapfit.arrays import Floats
from gapfit.inference.search.periodogram import MEDIAN, Periodograms

APART = 0.75  # closer to another sinusoid, to 0 or to the Nyquist frequency, none is sought
_NEIGHBOURS = 40  # so near, sinusoids share the noise by which they are judged
_FLANKS = 12
_SLOW = 24  # the spectrum can take up most of a sinusoid this slow, as red noise
_SLOW_CHI2 = 4.0  # so it is tried from here on, if it stands high enough over its flanks


class Peaks:
    def __init__(
        self, periodograms: Periodograms, taken: Sequence[float], limit: float, margin: float
    ) -> None:
        self._periodograms, self._limit, self._least = periodograms, limit, limit - margin
        self._cycles, self._open = periodograms.cycles, np.ones(len(periodograms.cycles), bool)
        for cycles in (0.0, 0.5, *taken):
            self.close(cycles)

    def update(self, weighted: Floats) -> None:
        self._chi2 = self._periodograms.of(weighted)

    def close(self, cycles: float) -> None:
        self._open[self._around(cycles, APART)] = False

    def _around(self, cycles: float, width: float) -> slice:
        centre, reach = cycles / self._cycles[1], width * self._periodograms.stretch
        return slice(max(round(centre - reach), 0), round(centre + reach) + 1)

    def _standing(self, index: int) -> float:
        """The χ² of a peak, were its flanks noise of the right level."""
        flanks = self._chi2[self._around(self._cycles[index], _FLANKS)]
        return float(self._chi2[index] * MEDIAN / np.median(flanks))

    def best(self, chosen: Sequence[float]) -> tuple[float, float] | None:
        """The frequency of the next peak to fit with those `chosen`, and the χ² that it needs."""
        cycle, heights = self._periodograms.stretch * self._cycles[1], self._chi2 * self._open
        while heights[index := int(heights.argmax())] > self._least:
            cycles = float(self._cycles[index])
            # Fitted together, the highest peaks of a resonance would vouch for one another.
            crowded = any(abs(cycles - other) < _NEIGHBOURS * cycle for other in chosen)
            if not crowded or self._standing(index) > self._limit:
                return cycles, self._least
            heights[self._around(cycles, APART)] = 0
        if any(cycles < _SLOW * cycle for cycles in chosen):
            return None
        index = int(heights[self._around(0, _SLOW)].argmax())
        if heights[index] > _SLOW_CHI2 and self._standing(index) > self._least:
            return float(self._cycles[index]), _SLOW_CHI2
        return None
