"""Checks for signals that the fit has taken for noise: a step, and events of one sign."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.special import ndtr, ndtri

from gapfit.arrays import Floats, Integers, spread_stretches
from gapfit.covariance.choice import SOLVING_OFTEN
from gapfit.covariance.numerics.fourier import fast_length, rfft, squared_modulus
from gapfit.covariance.numerics.levinson import autocovariance
from gapfit.data.limits import is_long
from gapfit.errors import Either, Message
from gapfit.fitting.search.score_test import StepScoreTest
from gapfit.results.checks import FALSE_ALARM, Check
from gapfit.results.places import locate, stamp
from gapfit.results.result import Result

FEWEST_SAMPLES = 50
FEWEST_BOXES = 32  # in the record, at the greatest width: fewer have no reliable skewness
NEIGHBOURS = 17  # boxes, which span nine widths
LAGS = 24  # of correlation that always count
EVENT, CAP, FEWEST_EVENTS = 2.5, 5.0, 3  # in errors; one event must not fail the check alone
LEAKY = 30  # times the chance for plain residuals, whose sums gaps make louder in places
SKEWNESS_THAT_MATTERS = 0.1
ENOUGH_BOXES = 2**19  # to measure that to a few percent of itself, so a long record is sampled


def check_leftovers(result: Result) -> tuple[Check, ...]:
    observed = result.record.observed
    if np.count_nonzero(observed) < FEWEST_SAMPLES or not np.any(result.whitened, where=observed):
        return ()
    test = StepScoreTest(result)
    sides = _check_sides(result, test)
    if result.findings and "step" in result.findings.shapes:
        return (sides,)  # the search has made a better test
    grid_point, p_value = test.step()
    if p_value < FALSE_ALARM:  # gaps in steep noise can fool the quick look, so confirm it
        with suppress(MemoryError):  # without the room for that, the warning stands
            result.require_room(SOLVING_OFTEN, "confirming a step")
            grid_point, p_value = test.step(solve=True)
    return _check_step(result, grid_point, p_value), sides


def _check_step(result: Result, grid_point: int, p_value: float) -> Check:
    axis, warning = result.record.axis, None
    if p_value < FALSE_ALARM:
        warning = Message(
            f"The level seems to step near {locate(axis, grid_point)}. A step that the terms lack "
            "is taken for red noise, and pulls a trend by more than its error: add ",
            Either("UnknownSteps() to the terms", "--find steps"),
            ".",
        )
    return Check("Steps", f"likeliest at {stamp(axis, grid_point)}", p_value, warning)


def _boxes(sums: Floats, *, local: bool) -> Iterator[tuple[int, Integers, Floats]]:
    """Sums over 2, 4, 8, … samples that overlap by half, less their neighbours' if `local`.

    With each set come its width, and the number of each box.
    """
    width, n = 2, len(sums)
    while width == 2 or width * FEWEST_BOXES <= n:
        count = len(sums) - 1
        sampled = is_long(n) and count > ENOUGH_BOXES
        numbers = spread_stretches(count, ENOUGH_BOXES) if sampled else np.arange(count)[None]
        boxes = sums[numbers] + sums[1:][numbers]
        sums = sums[1::2] + sums[:-1:2]
        boxes = (boxes - (uniform_filter1d(boxes, NEIGHBOURS) if local else 0)).ravel()
        boxes -= np.median(boxes)
        if scale := np.median(np.abs(boxes)) / ndtri(0.75) or boxes.std():
            yield width, numbers.ravel(), boxes / scale
        width *= 2


def _check_sides(result: Result, test: StepScoreTest) -> Check:
    """The skewness of sums over boxes.

    Those of Σ⁻¹r are the matched filter for weak events. Strong ones redden the fitted noise, which
    then leaves only their two edges; they show in the residuals themselves.
    """
    observed, tests, best = result.record.observed, 0, None
    for local in (False, True):
        for width, numbers, boxes in _boxes(
            result.estimate.steadied(result.residuals)[observed] if local else test.closed_up(),
            local=local,
        ):
            chance, skewness = _skewness(np.clip(boxes, -CAP, CAP))
            chance, tests = chance * (LEAKY if local else 1), tests + 1
            if best is None or chance < best[0]:
                best = chance, skewness, width, numbers, boxes
    assert best is not None
    chance, skewness, width, numbers, boxes = best
    p_value, heights = min(1.0, chance * tests), np.sign(skewness) * boxes
    events, warning = np.count_nonzero(np.diff(1 * (heights > EVENT), prepend=0) == 1), None
    if p_value < FALSE_ALARM and events >= FEWEST_EVENTS and abs(skewness) > SKEWNESS_THAT_MATTERS:
        first = int(np.flatnonzero(observed)[numbers[heights.argmax()] * width // 2])
        warning = Message(
            f"The residuals are one-sided: they {'rise' if skewness > 0 else 'dip'} for about "
            f"{width} samples at a time, most near {locate(result.record.axis, first)}, as in "
            "transits or flares. Such events are taken for noise: look for them with ",
            Either("fit.scan(template)", "fit.scan(template) in Python"),
            ", and fit them with ",
            Either(
                "terms.Function, or cut them with Outliers()", "--function, or cut them by --clip"
            ),
            ".",
        )
    return Check("Symmetry", f"skewness {skewness:.2f} over {width} samples", p_value, warning)


def _skewness(values: Floats) -> tuple[float, float]:
    """Its two-sided p-value in a symmetric series of the same correlations, and itself.

    The values have a median of 0.
    """
    signed, values = values, values - values.mean()
    values /= values.std()
    skewness = float((values * values) @ values) / len(values)
    count = len(values) / max(1 + 2 * np.sum(_correlations(values) ** 3), 1.0)  # independent ones
    # Heavy tails make a skewness scatter more. The side without the events shows by how much.
    light = np.abs(signed[signed * skewness < 0])
    light = light / np.sqrt(np.mean(light**2)) if len(light) else np.zeros(1)
    scatter = np.sqrt(max(np.mean((light * (light**2 - 3)) ** 2) / 6, 1.0))
    return 2 * float(ndtr(-abs(_normal_score(skewness / scatter, max(count, 9.0))))), skewness


def _correlations(values: Floats) -> Floats:
    """From lag 1, as far as their cubes count. Those of Σ⁻¹r reach far where the noise is blue.

    They end at their first zero, or periodic events would pass for correlated noise.
    """
    n = len(values)
    near = np.array([values[lag:] @ values[:-lag] for lag in range(1, min(LAGS, n))]) / n
    if n <= LAGS or near.min() <= 0:
        return near
    every = autocovariance(squared_modulus(rfft(values, fast_length(2 * n)), 1 / n), n - 1)[1:]
    return every[: np.argmax(every <= 0)]  # there is one, since the values sum to zero


def _normal_score(skewness: float, n: float) -> float:
    """D'Agostino's transformation, since the tails of a skewness are heavier than normal."""
    scaled = skewness * np.sqrt((n + 1) * (n + 3) / (6 * (n - 2)))
    kurtosis = (
        3 * (n**2 + 27 * n - 70) * (n + 1) * (n + 3) / ((n - 2) * (n + 5) * (n + 7) * (n + 9))
    )
    w2 = np.sqrt(2 * (kurtosis - 1)) - 1
    return float(np.arcsinh(scaled * np.sqrt((w2 - 1) / 2)) / np.sqrt(np.log(w2) / 2))
