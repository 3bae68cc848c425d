"""The search for steps, whose times one or several series share."""

from collections.abc import Mapping, Sequence

import numpy as np

from gapfit.covariance.choice import solves_are_costly
from gapfit.data.record import Record
from gapfit.data.times import format_time
from gapfit.fitting.estimate import Fitted
from gapfit.fitting.findings import FoundStep, Searched
from gapfit.fitting.search.candidates import MOST_FINDS, Candidate, Finder, StepAt, room
from gapfit.fitting.search.chances import Judged, Trials, threshold
from gapfit.fitting.search.dating import Dating, date, step_at
from gapfit.fitting.search.levels import HELD, Levels, from_each, step_trials, white_information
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
from gapfit.terms.events import Onset
from gapfit.terms.unknown import Unknown

_STRETCHES, _SOLVED = 16, 3  # of the best times in so many stretches, so many are solved for
_TRUSTED = 0.5  # of the two fits' count; all of it would pass a faint random walk too often
_HOPEFUL = (
    5.0  # times the false alarm: the chance by the score test that makes a costly fit worth a try
)


def best_step(scores: Sequence[Scores], levels: Sequence[Levels]) -> tuple[int, list[float]] | None:
    """The slot of the likeliest further step and its χ² in each series, if any is possible."""
    size = len(scores[0].weighted)
    rough, seen = np.zeros(size), np.zeros(size, bool)
    for one, level in zip(scores, levels, strict=True):
        information = level.information(white_information(one.basis, one.covariance.observed))
        rough += from_each(one.weighted) ** 2 / np.where(information > 0, information, np.inf)
        seen |= one.covariance.observed
    rough *= seen
    parts = np.array_split(np.arange(size), min(_STRETCHES, size))
    peaks = sorted((int(part[rough[part].argmax()]) for part in parts), key=rough.__getitem__)
    exact = {
        slot: [gain.chi2 if (gain := one.gain(step_at(slot, size))) else 0.0 for one in scores]
        for slot in peaks[-_SOLVED:]
        if rough[slot] > 0
    }
    return max(exact.items(), key=lambda item: sum(item[1]), default=None)


class StepFinder(Finder):
    def __init__(self, terms: Mapping[int, Unknown], records: Sequence[Record]) -> None:
        """`terms` are by series."""
        self._terms = terms
        self._unfitted: dict[Candidate, dict[int, float]] = {}  # χ² under the noise that took it up
        self.most = min(MOST_FINDS, *(room(records[series]) // 4 for series in terms))
        self.false_alarm = min(term.false_alarm for term in terms.values())

    def owns(self, candidate: Candidate) -> bool:
        return isinstance(candidate, StepAt)

    def blocks(
        self, series: int, record: Record, held: Sequence[Candidate]
    ) -> dict[Candidate, Block]:
        """A series lacks a step that it cannot tell from its other terms, as when two share a gap.

        The design of `record` must lack the candidates.
        """
        if series not in self._terms:
            return {}
        axis, basis, blocks = record.axis, record.model.basis, dict[Candidate, Block]()
        for step in _steps(held):
            left = step_at(step.slot, axis.size)[0] * record.observed
            left -= (basis @ left) @ basis
            if left @ left > HELD:
                basis = np.vstack([basis, left / np.linalg.norm(left)])
                time = format_time(axis.times(np.array([step.slot]))[0])
                blocks[step] = Onset(
                    names=(self._terms[series].prefixed(f"step {time}"),),
                    units=(record.unit,),
                    shape="step",
                    start=float(axis.places(step.slot)),
                )
        return blocks

    def _levels(self, state: State) -> list[Levels]:
        results = [state[series].fit for series in self._terms]
        return [Levels(fit.estimate, fit.record.observed, fit.record.fs) for fit in results]

    def trials(self, state: State) -> Trials:
        records = [state[series].fit.record for series in self._terms]
        whites = [white_information(one.model.basis, one.observed)[one.observed] for one in records]
        return step_trials(self._levels(state), whites)

    def propose(
        self, state: State, held: Sequence[Candidate]
    ) -> tuple[list[Candidate], list[Candidate]]:
        """All that pass under the present noise, or else the best: unfitted, it inflates that."""
        steps, hopeful = _steps(held), self._is_hopeful(state)
        if not (steps or hopeful):
            return [], []
        scores = [scores_of(state[series]) for series in self._terms]
        levels, count = self._levels(state), len(steps)
        limit = threshold(self.false_alarm, len(scores), self.trials(state))
        for index in range(count):
            scores = self._redate(scores, steps, index)
        while len(steps) < self.most and (best := best_step(scores, levels)):
            step, clear = StepAt(best[0]), sum(best[1]) > limit
            if clear or (hopeful and len(steps) == count):
                steps.append(step)
                self._unfitted[step] = dict(zip(self._terms, best[1], strict=True))
            if not clear:
                break
            scores = self._redate(scores, steps, len(steps) - 1)
        return [*steps[:count]], [*steps[count:]]

    def _redate(self, scores: list[Scores], steps: list[StepAt], index: int) -> list[Scores]:
        """Move one of the steps to its best time, in place, and return the scores with it there."""
        step = steps[index]
        others = [one.without(step) for one in scores]
        steps[index] = moved = StepAt(_dating(others, steps, step).best)
        self._unfitted[moved] = self._unfitted[step]
        if moved == step and any(step in one.keys for one in scores):
            return scores
        return [_with_step(one, moved) for one in others]

    def dof(self, series: int, trial: SeriesState, candidate: Candidate, chi2: float) -> float:
        """The estimate's own describe a 95% interval, and can be so few that no step would pass.

        The two fits give another count, since a variance with ν degrees of freedom that takes up a
        signal leaves it 1 / χ²_unfitted = 1 / χ² + 1 / ν.
        """
        unfitted, own = (
            self._unfitted[candidate][series],
            super().dof(series, trial, candidate, chi2),
        )
        return max(own, _TRUSTED * unfitted * chi2 / (chi2 - unfitted)) if chi2 > unfitted else own

    def _is_hopeful(self, state: State) -> bool:
        first, *others = (state[series] for series in self._terms)
        if others or not solves_are_costly(first.fit.record.observed):
            return True
        return StepScoreTest(first.fit).step(solve=True)[1] < _HOPEFUL * self.false_alarm

    def annotate(
        self,
        state: State,
        fits: list[Fitted],
        judged: dict[Candidate, Judged],
        refused: dict[Candidate, Judged],
    ) -> None:
        steps = _steps(list(judged))
        scores = [scores_of(state[series]) for series in self._terms] if steps else []
        datings = [_dating([one.without(s) for one in scores], steps, s) for s in steps]
        missed = min(_steps(list(refused)), key=refused.__getitem__, default=None)
        miss = FoundStep("", refused[missed].p_value, *[missed.slot] * 3) if missed else None
        weight = miss_weight(miss.p_value, len(steps)) if miss else 0.0
        for place, series in enumerate(self._terms):
            trial, fit, found = state[series], fits[series], []
            for step, dating in zip(steps, datings, strict=True):
                for column in trial.columns(step):
                    name, p_value = trial.found[step].names[0], judged[step].p_value
                    found.append(FoundStep(name, p_value, step.slot, *dating.ends(step.slot)))
                    false = 1 - chance_of_step(p_value, len(steps) - 1)
                    fit = fit.plus(date_source(column, dating, place, step.slot))
                    fit = fit.plus(false_step_source(column, scores[place], step, false))
            if missed and weight:
                own, average = scores_of(trial), bool(steps) and fit.estimate.weighted
                fit = fit.plus(missed_step_source(own, _with_step(own, missed), weight, average))
            searched = Searched(self.false_alarm, tuple(found), miss, weight)
            fits[series] = fit.with_findings(steps=searched)


def _steps(candidates: Sequence[Candidate]) -> list[StepAt]:
    return sorted(step for step in candidates if isinstance(step, StepAt))


def _with_step(scores: Scores, step: StepAt) -> Scores:
    column = step_at(step.slot, len(scores.weighted))
    possible = white_information(scores.basis, scores.covariance.observed)[step.slot] > HELD
    return scores.extended(column, step) if possible else scores


def _dating(scores: Sequence[Scores], steps: Sequence[StepAt], step: StepAt) -> Dating:
    before = max((other.slot for other in steps if other < step), default=0)
    after = min((other.slot for other in steps if other > step), default=len(scores[0].weighted))
    return date(scores, step.slot, (before, after))
