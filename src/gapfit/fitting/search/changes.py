"""The search for change points, whose times one or several series share: steps and ramps.

Each shape can pass for a few of the other, so the two always compete for what the search finds.
The chance of a false find is split between them (a weighted Bonferroni test).
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial, reduce
from typing import NamedTuple

import numpy as np

from gapfit.covariance.choice import solves_are_costly
from gapfit.data.record import Record
from gapfit.data.times import format_time
from gapfit.fitting.estimate import Fitted
from gapfit.fitting.findings import FoundChange, Searched
from gapfit.fitting.search.candidates import MOST_FINDS, Candidate, ChangeAt, Finder, room
from gapfit.fitting.search.chances import Judged, Trials, chance, threshold
from gapfit.fitting.search.dating import Dating, date
from gapfit.fitting.search.levels import (
    Levels,
    change_trials,
    from_each,
    is_distinct,
    white_information,
)
from gapfit.fitting.search.robust import as_if_gaussian
from gapfit.fitting.search.score_test import StepScoreTest
from gapfit.fitting.search.scores import Scores, scores_of
from gapfit.fitting.search.sources import (
    chance_of_step,
    date_source,
    false_step_source,
    miss_weight,
    missed_step_source,
)
from gapfit.fitting.state import SeriesState, State
from gapfit.terms.block import Block
from gapfit.terms.events import Onset, onset
from gapfit.terms.unknown import UnknownChanges

SHAPES = ("step", "ramp")
_STRETCHES, _SOLVED = 16, 3  # of the best times in so many stretches, so many are solved for
_TRUSTED = 0.5  # of the two fits' count; all of it would pass a faint random walk too often
_HOPEFUL = 5.0  # times the false alarm: the score test's chance that makes a costly fit worth a try
_RAMP_WAVES = 3.0  # a ramp and a trend take up so many of the slowest waves
_RAREST = 16.0  # about the largest χ² that a search sees in noise of a known spectrum
_UNASKED = 0.1  # the share of the false alarm for a shape that only competes
_CONTESTED = 10.0  # times the threshold: no find of a larger χ² stands for the other shape


class Best(NamedTuple):
    change: ChangeAt
    chi2: list[float]  # in each series


def best_change(scores: Sequence[Scores], levels: Sequence[Levels]) -> Best | None:
    """Return the likeliest further change of the shape of `levels`, if any is possible."""
    size, shape = len(scores[0].weighted), levels[0].shape
    rough, seen = np.zeros(size), np.zeros(size, bool)
    for one, level in zip(scores, levels, strict=True):
        observed = one.covariance.observed
        information = level.information(white_information(one.basis, observed, shape))
        rough += from_each(one.weighted, shape) ** 2 / np.where(
            information > 0, information, np.inf
        )
        seen |= observed
    rough *= seen
    parts = np.array_split(np.arange(size), min(_STRETCHES, size))
    peaks = sorted((int(part[rough[part].argmax()]) for part in parts), key=rough.__getitem__)
    changes = [
        ChangeAt(grid_point, shape) for grid_point in peaks[-_SOLVED:] if rough[grid_point] > 0
    ]
    exact = (Best(change, [_chi2(one, change) for one in scores]) for change in changes)
    return max(exact, key=lambda best: sum(best.chi2), default=None)


def _chi2(scores: Scores, change: ChangeAt) -> float:
    gain = scores.gain(change.column(len(scores.weighted)))
    return gain.chi2 if gain else 0.0


class ChangeFinder(Finder):
    def __init__(
        self, terms: Mapping[int, Sequence[UnknownChanges]], records: Sequence[Record]
    ) -> None:
        """`terms` are by series."""
        self._terms, every = terms, [term for own in terms.values() for term in own]
        self._unfitted: dict[Candidate, dict[int, float]] = {}  # χ² under the noise that took it up
        self._asked = tuple(s for s in SHAPES if any(term.shape == s for term in every))
        self.most = min(MOST_FINDS, *(room(records[series]) // 4 for series in terms))
        self.false_alarm = min(term.false_alarm for term in every)

    def owns(self, candidate: Candidate) -> bool:
        return isinstance(candidate, ChangeAt)

    def blocks(
        self, series: int, record: Record, held: Sequence[Candidate]
    ) -> dict[Candidate, Block]:
        """A series lacks a step that it cannot tell from its other terms, as when two share a gap.

        The design of `record` must lack the candidates.
        """
        if series not in self._terms:
            return {}
        axis, basis, blocks = record.axis, record.regressors.basis, dict[Candidate, Block]()
        for change in _changes(held):
            column = change.column(axis.size)[0] * record.observed
            left = column - (basis @ column) @ basis
            if is_distinct(left @ left, column @ column, change.shape):
                basis = np.vstack([basis, left / np.linalg.norm(left)])
                time = format_time(axis.times(np.array([change.grid_point]))[0])
                block = onset(
                    change.shape, time, float(axis.places(change.grid_point)), record.series
                )
                term = max(self._terms[series], key=lambda term: term.shape == change.shape)
                blocks[change] = replace(block, names=(term.prefixed(block.names[0]),))
        return blocks

    def _levels(self, state: State, shape: str) -> list[Levels]:
        fits = [state[series].fit for series in self._terms]
        return [Levels(fit.estimate, fit.record.observed, fit.record.fs, shape) for fit in fits]

    def trials(self, state: State) -> Callable[[Candidate], Trials]:
        by_shape = cache(partial(self._trials, state))
        return lambda candidate: by_shape(_shape(candidate))

    def _trials(self, state: State, shape: str) -> Trials:
        records = [state[series].fit.record for series in self._terms]
        whites = [
            white_information(r.regressors.basis, r.observed, shape)[r.observed] for r in records
        ]
        own = change_trials(self._levels(state, shape), whites)
        own_share = 1 - _UNASKED if shape in self._asked else _UNASKED
        share = 0.5 if self._asked == SHAPES else own_share
        return lambda chi2: own(chi2) / share

    def propose(
        self, state: State, held: Sequence[Candidate]
    ) -> tuple[list[Candidate], list[Candidate]]:
        """Propose all that pass under the present noise.

        If none does, propose the best of each shape: while it is not fitted, it inflates that
        noise.
        """
        changes, hopeful = _changes(held), self._is_hopeful(state)
        if not (changes or hopeful):
            return [], []
        scores, count = [scores_of(state[series]) for series in self._terms], len(changes)
        levels, trials = {s: self._levels(state, s) for s in SHAPES}, self.trials(state)
        for index in range(count):
            scores = self._redate(scores, changes, index)

        def p_value(best: Best) -> float:
            return chance(sum(best.chi2), len(scores), trials(best.change))

        def bests(shapes: Iterable[str], among: list[Scores]) -> list[Best]:
            return [*filter(None, (best_change(among, levels[shape]) for shape in shapes))]

        rivals = [shape for shape in SHAPES if shape not in self._asked]
        tried: list[Best] = []
        while len(changes) < self.most:
            tried = bests(self._asked, scores)
            if min(map(p_value, tried), default=1) > self.false_alarm:
                break
            tried += bests(rivals, scores)
            # A p-value of 0 cannot tell two strong candidates apart.
            self._add(changes, min(tried, key=lambda best: (p_value(best), -sum(best.chi2))))
            scores = self._redate(scores, changes, len(changes) - 1)
        if count == len(changes) < self.most:
            tried = tried if hopeful else []
            for shape in SHAPES:
                others = [change for change in changes if change.shape != shape]
                contested = [c for c in others if self._is_contested(c, scores, trials(c))]
                if contested or (hopeful and shape in rivals):
                    fewer = [reduce(Scores.without, contested, one) for one in scores]
                    tried += bests([shape], fewer)
            for best in tried:
                self._add(changes, best)
        return [*changes[:count]], [*changes[count:]]

    def _is_contested(self, change: ChangeAt, scores: Sequence[Scores], trials: Trials) -> bool:
        """Whether a find is so weak that it may stand for one of the other shape."""
        limit = threshold(self.false_alarm, len(scores), trials)
        return sum(one.chi2(change) for one in scores) < _CONTESTED * limit

    def _add(self, changes: list[ChangeAt], best: Best) -> None:
        if best.change not in changes:
            changes.append(best.change)
            self._unfitted[best.change] = dict(zip(self._terms, best.chi2, strict=True))

    def _redate(self, scores: list[Scores], changes: list[ChangeAt], index: int) -> list[Scores]:
        """Move one of the changes to its best time, in place, and return the scores with it
        there."""
        change = changes[index]
        others = [one.without(change) for one in scores]
        changes[index] = moved = replace(change, grid_point=_dating(others, changes, change).best)
        self._unfitted[moved] = self._unfitted[change]
        if moved == change and any(change in one.keys for one in scores):
            return scores
        return [_with_change(one, moved) for one in others]

    def dof(self, series: int, trial: SeriesState, candidate: Candidate, chi2: float) -> float:
        """The estimate's own describe a 95% interval, and can be so few that no step would pass.

        The two fits give another count, since a variance with ν degrees of freedom that takes up a
        signal leaves it 1 / χ²_unfitted = 1 / χ² + 1 / ν. A ramp has a third count: the slow waves
        in which a random walk would show, if it were strong enough to give that χ².
        """
        unfitted = self._unfitted[candidate][series]
        own = super().dof(series, trial, candidate, chi2)
        if _shape(candidate) == "ramp":
            own = max(own, _RAMP_WAVES * (np.sqrt(chi2 / _RAREST) - 1))
        return max(own, _TRUSTED * unfitted * chi2 / (chi2 - unfitted)) if chi2 > unfitted else own

    def allowing_for_noise(self, trial: SeriesState, candidate: Candidate, chi2: float) -> float:
        return as_if_gaussian(trial.fit, trial.columns(candidate)[0], chi2)

    def _is_hopeful(self, state: State) -> bool:
        first, *others = (state[series] for series in self._terms)
        if others or "ramp" in self._asked or not solves_are_costly(first.fit.record.observed):
            return True
        return StepScoreTest(first.fit).step(solve=True)[1] < _HOPEFUL * self.false_alarm

    def annotate(
        self,
        state: State,
        fits: list[Fitted],
        judged: dict[Candidate, Judged],
        refused: dict[Candidate, Judged],
    ) -> None:
        changes = _changes(list(judged))
        scores = [scores_of(state[series]) for series in self._terms] if changes else []
        datings = [_dating([one.without(c) for one in scores], changes, c) for c in changes]
        asked = (change for change in _changes(list(refused)) if change.shape in self._asked)
        miss, weight = None, 0.0
        if missed := min(asked, key=refused.__getitem__, default=None):
            grid_point, p_value = missed.grid_point, refused[missed].p_value
            miss = FoundChange("", p_value, grid_point, grid_point, grid_point, missed.shape)
            weight = miss_weight(p_value, len(changes))
        for place, series in enumerate(self._terms):
            trial, fit, found = state[series], fits[series], []
            base = fit.estimate.stderr
            for change, dating in zip(changes, datings, strict=True):
                for column in trial.columns(change):
                    block, p_value, grid_point = (
                        trial.found[change],
                        judged[change].p_value,
                        change.grid_point,
                    )
                    ends = dating.ends(grid_point)
                    found.append(
                        FoundChange(block.names[0], p_value, grid_point, *ends, change.shape)
                    )
                    false = 1 - chance_of_step(p_value, len(changes) - 1)
                    shifts = dating.shifts(place, grid_point)
                    assert isinstance(block, Onset)
                    shifts[:, -1] /= block.scale
                    fit = fit.plus(date_source(column, dating.chances, shifts, base))
                    fit = fit.plus(false_step_source(column, scores[place], change, false, base))
            if missed and weight:
                own = scores_of(trial)
                fit = fit.plus(missed_step_source(own, _with_change(own, missed), weight, base))
            searched = Searched(self.false_alarm, tuple(found), miss, weight)
            fits[series] = fit.with_findings(changes=searched, shapes=self._asked)


def _changes(candidates: Sequence[Candidate]) -> list[ChangeAt]:
    return sorted(change for change in candidates if isinstance(change, ChangeAt))


def _shape(candidate: Candidate) -> str:
    assert isinstance(candidate, ChangeAt)
    return candidate.shape


def _with_change(scores: Scores, change: ChangeAt) -> Scores:
    information = white_information(scores.basis, scores.covariance.observed, change.shape)
    column = change.column(len(scores.weighted))
    return scores.extended(column, change) if information[change.grid_point] > 0 else scores


def _dating(scores: Sequence[Scores], changes: Sequence[ChangeAt], change: ChangeAt) -> Dating:
    others = [other.grid_point for other in changes if other.shape == change.shape]
    before = max((grid_point for grid_point in others if grid_point < change.grid_point), default=0)
    after = min(
        (grid_point for grid_point in others if grid_point > change.grid_point),
        default=len(scores[0].weighted),
    )
    return date(scores, change, (before, after))
