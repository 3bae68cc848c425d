"""A quick look for a step, from the whitened residuals, with no refit.

It serves the checks of a plain fit, and spares a long record a search that is sure to fail.
"""

from typing import TYPE_CHECKING

import numpy as np
from scipy.fft import dct, idct

from gapfit.arrays import Floats
from gapfit.covariance import ErrorBars, predictor_for
from gapfit.covariance.kalman import whiten
from gapfit.fourier import fast_length, frequencies, irfft, rfft
from gapfit.inference.search.chances import chance
from gapfit.inference.search.dating import step_at
from gapfit.inference.search.levels import Levels, from_each, step_trials, white_information
from gapfit.inference.search.scores import noise_of, white_equivalent

if TYPE_CHECKING:
    from gapfit.inference.result import Result

_BANDS = np.array([0, 8, 32, 128])  # their first cosines: from 0, 4, 16 and 64 cycles a record
_SIZES = np.linspace(0, 2, 41)[:, None]  # of a step, over that of least squares


class Glance:
    def __init__(self, result: "Result") -> None:
        self._result, record, estimate = result, result.record, result.estimate
        self._size, predictor = fast_length(record.y.size), result.predictor
        if estimate.errors is not None:
            typical = ErrorBars(np.full(record.y.size, np.median(estimate.errors)))
            predictor = predictor_for(estimate.spectrum, record.observed, record.fs, typical)
        self._filter = rfft(predictor.taps / np.sqrt(predictor.variance), 2 * self._size)
        # The filter's memory is finite, so it leaves the slowest noise red.
        cycles = np.maximum(frequencies(2 * self._size, 1.0), 0.5 / self._size)
        left = white_equivalent(estimate, cycles, record.fs) * np.abs(self._filter) ** 2
        self._left = np.sqrt(left[:-1])
        self._white = self._cosines(result.whitened)

    def _cosines(self, whitened: Floats) -> Floats:
        return dct(np.nan_to_num(whitened), n=self._size, norm="ortho") / self._left

    def _backwards(self, whitened: Floats) -> Floats:
        """The whitening filter, run backwards over its own output, gives about Σ⁻¹ r."""
        size = 2 * self._size
        return irfft(rfft(whitened, size) * self._filter.conj(), size)[: len(whitened)]

    def closed_up(self) -> Floats:
        """Σ⁻¹ r with the gaps closed, so that it is stationary where the model is right."""
        return self._backwards(self._result.whitened[self._result.record.observed])

    def _weighted(self) -> Floats:
        record = self._result.record
        white = idct(self._white / self._left, norm="ortho")[: record.y.size] * record.observed
        return self._result.estimate.steadied(self._backwards(white))

    def step(self, *, solve: bool = False) -> tuple[int, float]:
        """The slot of the likeliest step, and the chance that noise gives one as clear.

        With two solves it misses less, where the spectrum is steep and the gaps are many.
        """
        record, estimate = self._result.record, self._result.estimate
        if solve:
            covariance = estimate.covariance(record, fine=False)
            weighted = covariance.solve(noise_of(record, estimate.beta, covariance)[None])[0]
        else:
            weighted = self._weighted()
        levels = Levels(estimate, record.observed, record.fs)
        white = white_information(record.model.basis, record.observed)
        information = levels.information(white, drift=solve) * record.observed
        rough = from_each(weighted) ** 2 / np.where(information > 0, information, np.inf)
        if not rough[slot := int(rough.argmax())] > 0:
            return slot, 1.0
        chi2 = self._gain(cosines := self._step_cosines(slot))
        if solve:  # the exact χ², times what the free levels add to it
            column = record.model.project(step_at(slot, record.y.size)[0] * record.observed)[1]
            exact = (column @ weighted) ** 2 / covariance.condition(column[None]).products[0, 0]
            chi2 = exact * max(chi2 * (cosines @ cosines) / (cosines @ self._white) ** 2, 1)
        return slot, chance(chi2, 1, step_trials([levels], [white[record.observed]]))

    def _step_cosines(self, slot: int) -> Floats:
        """Those of a whitened step, less what the terms take of it in white noise.

        What the filter leaves red is damped first, or the gaps would spread it over all bands.
        """
        record, step = self._result.record, step_at(slot, self._size)[0]
        along, n = record.model.basis @ step[: record.y.size], record.y.size
        step[:n] = self._result.estimate.steadied(step[:n] - along @ record.model.whole_basis)
        step[n:] = step[n - 1]
        excess = np.maximum(self._left, 1) ** 2
        damped = idct(dct(step) / excess)[:n]
        white = whiten(np.where(record.observed, damped, np.nan), self._result.predictor)
        return self._cosines(white) * excess

    def _gain(self, column: Floats) -> float:
        """Twice the log of the likelihood ratio, where each band's noise has a free level.

        The fit has taken much of a step for red noise. The free levels give that back.
        """
        starts = _BANDS[: 1 + np.count_nonzero(self._size >= 2 * _BANDS[1:])]
        before, along, own = (
            np.add.reduceat(products, starts)
            for products in (self._white**2, self._white * column, column**2)
        )
        sizes = _SIZES * (along.sum() / own.sum())
        after = np.maximum(before - 2 * sizes * along + sizes**2 * own, 1e-9 * before)
        # The terms take degrees of freedom from the lowest bands, and as much of their power.
        counts = np.diff(starts, append=self._size) * self._result.record.observed.mean()
        return float((np.log(before / after) @ np.minimum(before, counts)).max())
