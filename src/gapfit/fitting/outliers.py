"""Turning outliers into gaps.

A whitened residual is the error of predicting a sample from those before it. So an outlier also
spoils the residuals after it, and it inflates the spectrum that they are measured by. We go
through the record in order, cut one sample at a time and whiten again behind it; then we refit,
and judge every sample afresh, until the same samples are cut twice running. Where the level
jumps and stays, nothing is cut, and the rest is judged as a record of its own.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from gapfit.arrays import Floats
from gapfit.covariance import ErrorBars, predictor_for
from gapfit.data.record import Record
from gapfit.errors import Either, InputError
from gapfit.fitting.jumps import LONGEST_BURST
from gapfit.fitting.nonlinear import Fitted
from gapfit.fitting.sweep import Sweep
from gapfit.noise.spectrum import Spectrum
from gapfit.terms.model import Model

ROBUST_ROUNDS = 3
MAX_ROUNDS = 8
MAX_ORDER = 512  # of the predictor; past this, whitening again at each cut is slow
EXCESS = 0.002  # of prediction variance that a shorter one may leave
MAX_RUN = 100  # a level that comes back only after more samples than this has jumped twice
MOST_CUT = 0.25


@dataclass
class Cuts:
    sizes: dict[int, float] = field(default_factory=dict)  # by slot: the whitened residual
    values: dict[int, float] = field(default_factory=dict)  # by slot: the sample
    jumps: list[int] = field(default_factory=list)  # slots where the level changes and stays
    settled: bool = True


def clip(
    whole: Record, model: Model, fit: Callable[[Record, Model], Fitted], sigma: float
) -> tuple[Fitted, Cuts]:
    """The fit of the record without its outliers, and those."""
    last, cut = fit(whole, model), Cuts()

    def search(robust: bool) -> Cuts:
        record, _, result = last
        residuals = result.own_noise(whole.y - record.signal(result.beta))
        found = find_outliers(
            residuals, result.spectrum, whole.fs, sigma, robust=robust, errors=result.bars
        )
        found.values = {slot: float(whole.y[slot]) for slot in found.sizes}
        found.jumps = [slot for slot in found.jumps if not _holds_step(record, slot)]
        return found

    def refit(found: Cuts) -> tuple[Fitted, Cuts]:
        y = whole.y.copy()
        y[list(found.sizes)] = np.nan
        return fit(last.record.with_values(y), last.model), found

    for _ in range(ROBUST_ROUNDS):
        if (found := search(robust=True)).sizes.keys() == cut.sizes.keys():
            break
        last, cut = refit(found)
    tried = []
    for _ in range(MAX_ROUNDS):
        if (found := search(robust=False)).sizes.keys() == cut.sizes.keys():
            return last, found
        if len(found.sizes) > MOST_CUT * np.count_nonzero(whole.observed):
            limit = Either(f"Outliers({sigma:g})", f"--clip {sigma:g}")
            raise InputError(limit, " would cut over a quarter of the samples: raise it")
        if set(found.sizes) in tried:  # a sample right at the limit comes and goes
            return last, cut
        tried.append(set(found.sizes))
        last, cut = refit(found)
    cut.settled = False
    return last, cut


def _holds_step(record: Record, slot: int) -> bool:
    """Whether the columns, alone or together, already make a step there."""
    step = record.observed & (np.arange(record.y.size) >= slot)
    along = record.model.basis @ step
    return bool(step.sum() - along @ along < 0.01)  # a step one sample off leaves 1/2 or more


def find_outliers(
    residuals: Floats,
    spectrum: Spectrum,
    fs: float,
    sigma: float,
    *,
    robust: bool = False,
    errors: ErrorBars | None = None,
) -> Cuts:
    """With `robust`, σ is that of the bulk of the residuals, which outliers cannot inflate."""
    predictor = predictor_for(
        spectrum, ~np.isnan(residuals), fs, errors, most=MAX_ORDER, excess=EXCESS
    )
    sweep, found, slot = Sweep(residuals, predictor, sigma, robust=robust), Cuts(), 0
    while (slot := sweep.next_beyond(slot)) < residuals.size:
        size, jumps = float(sweep.whitened[slot]), bool(sweep.step_at(slot))
        if earlier := (sweep.burst_before(slot) if jumps else sweep.culprit(slot)):
            found.sizes = dict.fromkeys(earlier, -size) | found.sizes
            sweep.set(earlier, np.nan)
            continue
        if not jumps:
            found.sizes[slot] = size
            sweep.set([slot], np.nan)
        elif run := _cut_excursion(sweep, slot):
            found.sizes |= run
        else:
            if slot > sweep.first:
                found.jumps.append(slot)
            sweep.restart(slot)
        slot += 1
    return found


def _cut_excursion(sweep: Sweep, slot: int) -> dict[int, float]:
    """Cut a long run of outliers if the record comes back after it, and otherwise nothing."""
    run: dict[int, float] = {}
    samples = sweep.following(slot, MAX_RUN + 1)
    values = sweep.residuals[samples]
    for sample in samples.tolist():
        size = float(sweep.whitened[sample])
        if abs(size) <= sweep.limit:
            # A run also ends by chance, or by degrees once the noise could have drifted so far.
            back = len(run) > LONGEST_BURST and size / run[max(run)] < 0.5
            if back and not sweep.step_at(sample):
                return run
            break
        run[sample] = size
        sweep.set([sample], np.nan)
    sweep.set(samples.tolist(), values)
    return {}
