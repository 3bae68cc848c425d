"""The derivative of a user's function in one parameter, whose scale is unknown.

A good step is one over which the function is nearly straight: the second difference is small
beside the first. Too long a step fails that by curvature, and too short a one by rounding. A
function that jumps fails it at every step, and gets the slope of a long secant, which still says
which way to go.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from gapfit.arrays import Floats

_STRAIGHT = 3e-3  # a central difference is then good to its square
_KINKED = 0.7  # where the function jumps, the two differences are of one size
_LARGE = 0.3  # of the function's own variation
_RUNG = 4.0
_SHORTEST, _LONGEST = 1e-13, 1e3  # times the parameter
_UNSCALED = 1e-12, 1e9  # the sizes that a parameter may have if it starts from 0

Line = Callable[[float], Floats]  # the observed values, along one parameter; NaN out of its range


class Secant(NamedTuple):
    low: float
    high: float
    change: float
    bend: float  # the second difference over the first


def secant(line: Line, value: float, centre: Floats, step: float) -> Secant:
    """Across `value`, or from it if the parameter's range ends on one side."""
    step = (value + step) - value
    for low, high in ((-step, step), (0, 2 * step), (-2 * step, 0)):
        first, middle, last = (
            line(value + x) if x else centre for x in (low, (low + high) / 2, high)
        )
        if np.isfinite(change := _norm(last - first)):
            bend = _norm(first - 2 * middle + last) / change if change else np.inf
            return Secant(value + low, value + high, change, bend if np.isfinite(bend) else np.inf)
    return Secant(value, value, 0.0, np.inf)


def ladder(line: Line, value: float, start: float, large: float = _LARGE) -> Iterator[Secant]:
    """Ever longer secants, until one changes the function by a `large` share."""
    sizes = [size for size in (abs(value), abs(start)) if size] + list(_UNSCALED) * (not start)
    centre, step = line(value), _SHORTEST * (abs(value) or min(sizes))
    while step < _LONGEST * max(sizes):
        yield (rung := secant(line, value, centre, step))
        if rung.change > large * _norm(centre - centre.mean()) > 0:
            return
        step *= _RUNG


def best_secant(line: Line, value: float, start: float, last: Secant | None) -> Secant:
    """The length of the `last` one is tried first."""
    if last is not None and last.bend < _KINKED:
        again = secant(line, value, line(value), (last.high - last.low) / 2)
        if again.bend < 3 * _STRAIGHT:
            return again
    rungs: list[Secant] = []
    for rung in ladder(line, value, start):
        if rungs and rungs[-1].bend < _STRAIGHT <= rung.bend:
            break
        rungs.append(rung)
    if rungs[-1].bend < _STRAIGHT:
        return rungs[-1]
    if (straightest := min(rungs, key=lambda rung: rung.bend)).bend < _KINKED:
        return straightest
    most = max(rung.change for rung in rungs)
    return next(rung for rung in rungs if rung.change >= most / 2)


def _norm(values: Floats) -> float:
    """Of any magnitude."""
    largest = np.abs(values).max()
    return float(largest * np.linalg.norm(values / largest)) if largest else 0.0
