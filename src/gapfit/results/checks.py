"""Checks of the whitened residuals, which are independent N(0, 1) where the model is right.

A check fails when its evidence is strong and its effect is large enough to matter. The second
condition is for long records, which resolve departures too small to move any error bar.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from gapfit.arrays import PSD, Floats
from gapfit.covariance.spectral.spectrum import Predictor
from gapfit.covariance.whitening import power_left
from gapfit.data.record import Record
from gapfit.errors import Either, Message, Text
from gapfit.results.octaves import Octaves, transform_size

FALSE_ALARM = 0.002  # of each check, on Gaussian noise that the model describes
FEWEST_SAMPLES = 20  # below this no check has any power
ENOUGH_FOR_A_SPECTRUM = 200

SAMPLES_PER_EVENT = 10  # one bad sample also spoils the predictions of the next few
BLOCK_COUNTS = (2, 8, 32)  # to see both a slow drift of the variance and a burst
SMALLEST_BLOCK = 10

SCATTER_RATIO_THAT_MATTERS = 1.25  # between the loudest and the quietest block
LEVEL_RATIO_THAT_MATTERS = 1.15
OFFSET_THAT_MATTERS = 3.0  # times the scatter of the residuals

LET_IT_DRIFT = Either(
    "let the noise's level drift, with noise=Drifting() and the method reml",
    "let the noise's level drift, with --drift and the method reml",
)

Locator = Callable[[int], str]  # a sample's index -> where it is, in the user's terms
Simulator = Callable[[], Floats]  # gives rows of the model's own noise, gapped and whitened


@dataclass(frozen=True)
class Check:
    """The outcome of one check. `p_value` allows for all the comparisons that it made."""

    name: str
    finding: str
    p_value: float
    warning: Text | None  # None if the check passed


def check_residuals(
    whitened: Floats,
    fs: float,
    locate: Locator,
    expected: NDArray | None = None,
    fitted: int = 0,
    *,
    drifting: bool = False,
    simulate: Simulator | None = None,
) -> tuple[Check, ...]:
    """Run every check on `whitened` (NaN where missing); none if there are too few samples.

    `expected` is from `expected_power`; without it the whitening is taken to be exact. `fitted`
    is the number of coefficients, which each take a degree of freedom. `drifting` says that the
    noise's level was already fitted. `simulate` is for a record with gaps or unequal errors.
    """
    values = whitened[~np.isnan(whitened)]
    if values.size < FEWEST_SAMPLES:
        return ()
    level = _check_level(values, fitted)
    if not values.any():  # a perfect fit, which only a given PSD allows
        return (level,)
    scale = _Scale.of(values)
    del values
    # An outlier is reported once, and is not also taken for a burst of variance.
    return (
        _check_outliers(whitened, scale, locate),
        _check_variance(whitened, scale.limit, locate, drifting),
        _check_correlation(Octaves(whitened, scale.limit, expected), fs, simulate),
        level,
    )


def expected_power(spectrum: PSD, predictor: Predictor, record: Record) -> NDArray:
    """What whitening leaves of the spectrum, at each frequency of the check of whiteness."""
    return power_left(spectrum, predictor, transform_size(record.y.size), record)


def check_amount(observed: int, regressors: int) -> str | None:
    """A warning if too few samples are left over from the regression to estimate a spectrum."""
    if observed - regressors >= ENOUGH_FOR_A_SPECTRUM:
        return None
    return (
        f"There is too little data to know the noise well: {observed} observed samples for "
        f"{regressors} coefficients and a spectrum. The errors are themselves uncertain, and the "
        "checks of the residuals can miss much."
    )


def check_offset(residuals: Floats) -> str | None:
    """A warning if the residuals lie far from zero, as when the design lacks a constant."""
    residuals = residuals[~np.isnan(residuals)]
    mean = residuals.mean()
    residuals -= mean
    scatter = np.sqrt(residuals @ residuals / residuals.size)
    if not abs(mean) > OFFSET_THAT_MATTERS * scatter > 0:
        return None
    return (
        f"The residuals have a mean of {mean:.4g} but scatter by only {scatter:.3g}. That offset "
        "is taken for noise and distorts the spectrum: add a column of ones to the design."
    )


def outlier_limit(whitened: Floats) -> float:
    """The size that the largest of so many Gaussian residuals exceeds only by a false alarm."""
    return _Scale.of(whitened[~np.isnan(whitened)]).limit


@dataclass(frozen=True)
class _Scale:
    """A standard deviation that outliers cannot inflate."""

    sigma: float
    count: int

    @classmethod
    def of(cls, values: Floats) -> "_Scale":
        """It overwrites the values."""
        rms = float(np.sqrt(values @ values / values.size))
        median = np.median(np.abs(values, out=values), overwrite_input=True)
        # The median is zero on coarsely rounded data.
        return cls(float(median / special.ndtri(0.75)) or rms, values.size)

    @property
    def dof(self) -> float:
        return 0.37 * self.count  # the efficiency of a median, beside the rms

    @property
    def limit(self) -> float:
        return float(-self.sigma * special.stdtrit(self.dof, FALSE_ALARM / (2 * self.count)))


def _check_outliers(whitened: Floats, scale: _Scale, locate: Locator) -> Check:
    sizes = np.abs(whitened)
    size = np.nanmax(sizes)
    worst, beyond = int(np.argmax(sizes == size)), np.flatnonzero(sizes > scale.limit)
    p_value = min(1.0, 2 * scale.count * float(special.stdtr(scale.dof, -size / scale.sigma)))
    warning = None
    if beyond.size:
        events = 1 + np.count_nonzero(np.diff(beyond) > SAMPLES_PER_EVENT)
        places = "one place" if events == 1 else f"{events} places"
        warning = (
            f"The residuals have outliers in {places}; the largest is {size:.1f} sigma, at "
            f"{locate(worst)}. Outliers raise the estimated noise and can pull the coefficients: "
            "mark them as missing, or add a step if the level jumps there."
        )
    return Check("Outliers", f"largest {size:.1f} sigma", p_value, warning)


def _check_variance(whitened: Floats, limit: float, locate: Locator, drifting: bool) -> Check:
    """Levene's test between consecutive blocks, which tails heavier than normal do not fool."""
    sizes = whitened[~np.isnan(whitened)]
    np.minimum(np.abs(sizes, out=sizes), limit, out=sizes)
    splits = [
        np.linspace(0, sizes.size, count + 1).astype(np.int64)
        for count in BLOCK_COUNTS
        if sizes.size >= count * SMALLEST_BLOCK
    ]
    p_values = [min(1.0, len(splits) * _equal_means(sizes, edges)) for edges in splits]
    # Of the splits that show a change, the finest says best where it is.
    edges = splits[int(np.argmin(p_values))]
    for p_value, finer in zip(p_values, splits, strict=True):
        if p_value < FALSE_ALARM:
            edges = finer
    scatter = np.add.reduceat(sizes, edges[:-1]) / np.diff(edges)
    loudest = int(np.argmax(scatter))
    ratio = scatter[loudest] / max(scatter.min(), 1e-6 * scatter[loudest])
    warning = None
    if min(p_values) < FALSE_ALARM and ratio > SCATTER_RATIO_THAT_MATTERS:
        where = np.flatnonzero(~np.isnan(whitened))
        first, last = where[edges[loudest]], where[edges[loudest + 1] - 1]
        warning = Message(
            f"The variance changes along the record: from {locate(first)} to {locate(last)} the "
            f"residuals scatter {ratio:.1f} times as much as in the quietest stretch. That "
            "costs precision, and the errors of fills there are too small; ",
            "consider fitting the parts apart" if drifting else LET_IT_DRIFT,
            ".",
        )
    finding = f"scatter varies {ratio:.2f}-fold over {scatter.size} blocks"
    return Check("Stationarity", finding, min(p_values), warning)


def _equal_means(values: Floats, edges: np.ndarray) -> float:
    """The p-value of a one-way analysis of variance between the blocks that `edges` bound."""
    counts = np.diff(edges)
    means = np.add.reduceat(values, edges[:-1]) / counts
    dof_between, dof_within = counts.size - 1, values.size - counts.size
    between = counts @ (means - values.mean()) ** 2 / dof_between
    within = sum(part.size * part.var() for part in np.split(values, edges[1:-1])) / dof_within
    if within == 0:
        return float(between == 0)
    return float(special.fdtrc(dof_between, dof_within, between / within))


def _check_correlation(octaves: Octaves, fs: float, simulate: Simulator | None) -> Check:
    ratios, p_values, matter = octaves.against_model()
    # What a filter that falls short leaves beside gaps has no closed form, so confirm a failure.
    if simulate and octaves.rough.any() and np.any(matter & (p_values < FALSE_ALARM)):
        with suppress(MemoryError):  # without the room for that, the warning stands
            ratios, p_values, matter = octaves.against(simulate())
    failed = matter & (p_values < FALSE_ALARM)
    # Too much power is the dangerous side, so that is the band to name.
    band = int(np.argmax(ratios * failed) if failed.any() else np.argmin(p_values))
    low, high = octaves.edges[band : band + 2] * fs / octaves.size
    warning = None
    if failed.any():
        warning = (
            f"The whitened residuals are still correlated: at frequencies from {low:.3g} to "
            f"{min(high, fs / 2):.3g} (in the unit of fs) they have {ratios[band]:.2g} times the "
            "power expected. The noise model does not fit there or the design lacks a term, so "
            "errors that rest on this band are wrong."
        )
    finding = f"least flat octave at {ratios[band]:.2f} of its due power"
    return Check("Whiteness", finding, min(1.0, float(p_values.min())), warning)


def _check_level(values: Floats, fitted: int) -> Check:
    """Whether the variance is one, which it need not be when the user gave the PSD."""
    total, dof = float(values @ values), values.size - fitted
    rms = np.sqrt(total / dof)
    tail = min(special.chdtr(dof, total), special.chdtrc(dof, total))
    p_value = min(1.0, 2 * float(tail))
    warning = None
    if p_value < FALSE_ALARM and not 1 / LEVEL_RATIO_THAT_MATTERS < rms < LEVEL_RATIO_THAT_MATTERS:
        warning = (
            f"The residuals scatter {rms:.3g} times as much as the noise spectrum predicts, so the "
            f"errors are probably too {'small' if rms > 1 else 'large'}. A PSD given as psd= must "
            "be one-sided, in (unit of y)^2 per unit of fs."
        )
    return Check("Noise level", f"rms {rms:.3g}, expected 1", p_value, warning)
