"""Profiles of the likelihood, which hold where a variance is near zero and errors are not normal.

Along a profile, the signed root of twice the loss in log likelihood is nearly a standard normal.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from gapfit.arrays import Floats
from gapfit.intervals import Z95
from gapfit.noise.named.likelihood import Likelihood, Pin, Point, Quantity, covariance, slopes

_NEAR = 0.15  # in the root: from so near its goal, a straight line finishes a profile
_SLACK = 0.2  # of the spring, as a share of the step
_LONGEST, _GROWTH, _MOST_POINTS = 1.5, 3.0, 14  # the first step; each over the last; their number


class Profile(NamedTuple):
    roots: Floats  # rising, and 0 at the best fit
    values: Floats  # of the quantity
    places: Floats


def error_of(quantity: Quantity, best: Point) -> float:
    gradient = slopes(quantity(best.trials))
    size = np.abs(gradient).max() or 1.0  # its square may leave the range of floats
    return float(size * np.sqrt(gradient / size @ covariance(best.curvature) @ (gradient / size)))


def profile(likelihood: Likelihood, best: Point, quantity: Quantity, goals: Floats) -> Profile:
    """The best fits with other values of a quantity, near each of these rising roots.

    A side ends early where the limits of the parameters end it.
    """
    centre, error = quantity(best.trials)[0], error_of(quantity, best)
    found = [(0.0, centre, best.place)]
    for sign in (-1, 1):
        point, side, left = best, [(0.0, 0.0)], list(goals)
        step = min(left[0] * error, _LONGEST) or _LONGEST
        for _ in range(_MOST_POINTS):
            # The spring yields to the likelihood's pull, so it aims a little further.
            root, distance = side[-1]
            slack = _SLACK * step / max(left[0] - root, 0.5)
            aim = distance + step + slack**2 * left[0] * max(left[0] - root, 0) / step
            point = likelihood.maximum(point, Pin(quantity, centre + sign * aim, slack))
            reached = sign * (quantity(point.trials)[0] - centre)
            if reached < distance + 0.02 * step:
                break
            rise = max(np.sqrt(2 * max(point.cost - best.cost, 0)) - root, 1e-6)
            found.append((sign * (root + rise), centre + sign * reached, point.place))
            if rise > 4 * _NEAR and root + rise > left[0] + 4 * _NEAR:  # too far to interpolate
                step = (reached - distance) * max((left[0] - root) / rise, 0.3)
                continue
            side.append((root + rise, reached))
            if not (left := [goal for goal in left if goal > root + rise + _NEAR]):
                break
            step = (reached - distance) * min((left[0] - root - rise) / rise, _GROWTH)
    found.sort(key=lambda item: item[1])
    roots, values, places = map(np.array, zip(*found, strict=True))
    return Profile(np.maximum.accumulate(roots), values, places)


def intervals(likelihood: Likelihood, best: Point, years: float | None) -> Floats:
    """(rows, 2) The 95% intervals of a form's rows."""
    form, rows = likelihood.form, likelihood.form.rows(best.trials, years)
    ends = _by_name(likelihood, best, years)
    for index, part in enumerate(form.parts):
        # A part with a free shape can fit chance in many ways, so that its gain over nothing has
        # more than one degree of freedom. Nor need a profile find its way there.
        if part.scaled and part.limits() and len(form.parts) > 1:
            less, other = likelihood.without(index, best)
            if 2 * (other.cost - best.cost) < chdtri(1 + len(part.limits()), 0.05):
                absent = {row.name: [0.0] for row in rows if row.power}
                for name, values in (absent | _by_name(less, other, years)).items():
                    ends[name] += values
    return np.array([[min(ends[row.name]), max(ends[row.name])] for row in rows])


def _by_name(likelihood: Likelihood, best: Point, years: float | None) -> dict[str, list[float]]:
    """Each row's best value, and the ends of its profile's interval."""

    def values(index: int, trials: Floats) -> Floats:
        return likelihood.form.rows(trials, years)[index].values

    return {
        row.name: [row.values[0], *_interval(likelihood, best, partial(values, index), row.power)]
        for index, row in enumerate(likelihood.form.rows(best.trials, years))
    }


def _interval(likelihood: Likelihood, best: Point, row: Quantity, power: int) -> Floats:
    if not power:
        return _ends(profile(likelihood, best, row, np.array([Z95])))
    # On a scale that is logarithmic where the value stands clear of zero, and else linear.
    value, error = row(best.trials)[0] ** power, error_of(lambda t: row(t) ** power, best)
    offset = max(error * np.exp(-value / error) if error else 0.0, 1e-9 * value)

    def quantity(trials: Floats) -> Floats:
        return np.log(row(trials) ** power + offset)

    ends = np.exp(_ends(profile(likelihood, best, quantity, np.array([Z95])))) - offset
    return np.where(ends > 1e-6 * (value + offset), ends, 0.0) ** (1 / power)


def _ends(found: Profile) -> Floats:
    ends = np.interp([-Z95, Z95], found.roots, found.values)
    for side, (last, before) in enumerate(((0, 1), (-1, -2))):
        if Z95 - _NEAR <= abs(found.roots[last]) < Z95:
            run = found.values[last] - found.values[before]
            rise = max(abs(found.roots[last] - found.roots[before]), _NEAR)
            ends[side] += run * (Z95 - abs(found.roots[last])) / rise
    return ends
