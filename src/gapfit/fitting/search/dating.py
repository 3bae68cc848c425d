"""When a step or a ramp began: the chance of each time, and what each does to the coefficients."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gapfit.arrays import Floats, Integers
from gapfit.fitting.search.candidates import ChangeAt
from gapfit.fitting.search.levels import from_each, white_information
from gapfit.fitting.search.scores import Scores

_STRIDE = 5  # between the distances at which the information is solved for
_NEGLIGIBLE = 14.0  # in χ² below the best time: a thousandth of its chance
_MOST_CHECKS = 6
_WORTH_CHECKING = 0.1  # the chance of a time from which it is not left to interpolation


class _Moving:
    """A change in one series, near the `anchor`. The design of `scores` lacks it.

    Its score is exact at every grid point, and so is the part of its information that it shares
    with the anchor. The rest grows smoothly with the distance, and is interpolated.
    """

    def __init__(self, scores: Scores, anchor: ChangeAt) -> None:
        observed, self._shape = scores.covariance.observed, anchor.shape
        self.scores, self._power = scores, 2 if anchor.shape == "ramp" else 1
        # A step is the same anywhere in a gap, so its distances count observed samples alone.
        counted = observed | (anchor.shape == "ramp")
        self._counts: Integers = np.cumsum(counted) - counted
        self.possible = white_information(scores.basis, observed, self._shape) > 0
        self._score, self._shared = from_each(scores.weighted, self._shape), np.zeros(len(observed))
        self._rest = {int(self._counts[anchor.grid_point]): 0.0}
        self._anchored = scores
        if self.possible[anchor.grid_point]:
            self._anchored = scores.extended(anchor.column(len(observed)), "anchor")
            self._shared = from_each(self._anchored.duals[-1], self._shape) ** 2

    def solve_for(self, grid_point: int) -> None:
        if (count := int(self._counts[grid_point])) not in self._rest and self.possible[grid_point]:
            gain = self._anchored.gain(ChangeAt(grid_point, self._shape).column(len(self._counts)))
            self._rest[count] = 0.0 if gain is None else 1 / gain.cov[0, 0]

    def sizes(self, grid_points: Integers) -> Floats:
        counts = sorted(self._rest)
        roots = [self._rest[count] ** (1 / self._power) for count in counts]  # linear in distance
        rest = np.interp(self._counts[grid_points], counts, roots) ** self._power
        information = self._shared[grid_points] + rest
        known = self.possible[grid_points] & (information > 0)
        return np.divide(
            self._score[grid_points], information, out=np.zeros(len(grid_points)), where=known
        )

    def chi2(self, grid_points: Integers) -> Floats:
        return self.sizes(grid_points) * self._score[grid_points]

    def betas(self, grid_points: Integers) -> Floats:
        """(K + 1, grid points): the design's coefficients and then the step's, for a step at
        each."""
        sizes, scores = self.sizes(grid_points), self.scores
        moves = scores.to_beta @ from_each(scores.duals, self._shape)[:, grid_points] * sizes
        return np.vstack([scores.beta[:, None] - moves, sizes])


@dataclass(frozen=True, eq=False)
class Dating:
    grid_points: Integers  # those that may be the step's first
    chances: Floats
    _series: Sequence[_Moving]

    @property
    def best(self) -> int:
        return int(self.grid_points[self.chances.argmax()])

    def ends(self, grid_point: int, level: float = 0.95) -> tuple[int, int]:
        """Of the likeliest grid points that together have this chance, and of the `grid_point` in
        use."""
        order = np.argsort(-self.chances)
        within = self.grid_points[
            order[: np.searchsorted(np.cumsum(self.chances[order]), level) + 1]
        ]
        return int(within.min(initial=grid_point)), int(within.max(initial=grid_point))

    def shifts(self, series: int, grid_point: int) -> Floats:
        """Return how each of the `grid_points` moves a series' `betas` from those at `grid_point`,
        as rows."""
        moving = self._series[series]
        return (moving.betas(self.grid_points) - moving.betas(np.array([grid_point]))).T


def date(scores: Sequence[Scores], change: ChangeAt, between: tuple[int, int]) -> Dating:
    """Date a change that the series share, near its present grid point and strictly `between` its
    neighbours.

    Every instant is alike likely beforehand, so a step just after a gap stands for the whole gap.
    """
    series, anchor = [_Moving(one, change) for one in scores], change.grid_point
    seen = np.flatnonzero(np.any([one.covariance.observed for one in scores], axis=0))
    if change.shape == "ramp":
        seen = np.arange(seen[0], seen[-1] + 1)
    grid_points, priors = seen[1:], np.diff(seen)
    inside = (grid_points > between[0]) & (grid_points < between[1])
    inside &= np.any([moving.possible[grid_points] for moving in series], axis=0) | (
        grid_points == anchor
    )
    grid_points, priors = grid_points[inside], priors[inside]
    solved = {centre := int(np.searchsorted(grid_points, anchor))}

    def solve_for(place: int) -> None:
        solved.add(place)
        for moving in series:
            moving.solve_for(int(grid_points[place]))

    def merits(part: slice) -> Floats:
        return sum(moving.chi2(grid_points[part]) for moving in series) + 2 * np.log(priors[part])

    ends = []
    for direction in (-1, 1):
        place, distance = centre, 1
        while (
            further := int(np.clip(centre + direction * distance, 0, len(grid_points) - 1))
        ) != place:
            solve_for(further)
            stretch = merits(slice(min(centre, further), max(centre, further) + 1))[::direction]
            outer, place, distance = stretch[abs(place - centre) + 1 :], further, _STRIDE * distance
            if len(outer) > 1 and outer.max() < stretch.max() - _NEGLIGIBLE:
                break
        ends.append(place)
    part = slice(ends[0], ends[1] + 1)
    for _ in range(_MOST_CHECKS + 1):
        chances = np.exp(((values := merits(part)) - values.max()) / 2)
        chances /= chances.sum()
        likely = np.flatnonzero(chances >= min(_WORTH_CHECKING, chances.max()))
        unsolved = [int(k) for k in likely if part.start + k not in solved]
        if not unsolved:
            break
        solve_for(part.start + max(unsolved, key=chances.__getitem__))
    return Dating(grid_points[part], chances, series)
