"""Choosing among candidates: fit them with the noise, and keep those that noise would not give."""

from collections.abc import Callable, Sequence

import numpy as np

from gapfit.data.record import Record
from gapfit.fitting.estimate import Fitted
from gapfit.fitting.search.candidates import Candidate, Finder
from gapfit.fitting.search.chances import Judged, as_if_known, chance
from gapfit.fitting.state import Search, SeriesState, State
from gapfit.terms.block import Block

_MOST_ROUNDS = 60


class TermSearch(Search):
    """Drops the candidates that fall short in a fit, or else adds new ones, until a list recurs."""

    def __init__(self, finders: Sequence[Finder], say: Callable[[str], None]) -> None:
        self._finders, self._say = finders, say
        self._tried: list[Candidate] = []  # those that the state holds
        self._held: dict[Candidate, Judged] = {}
        self._refused: dict[Candidate, Judged] = {}  # in the last round
        self._seen: set[tuple] = set()
        self._accepted: State = ()  # the last state in which all held: a round often comes back
        self._plain: dict[int, Record] = {}  # by series: its record without any candidate
        self._complete = True

    def propose(self, state: State) -> State | None:
        tally = _Tally(self._finders, state, self._tried)
        while worst := tally.worst():
            self._refused[worst] = tally.judge(worst)
            tally.drop(worst)
        if len(tally.owners) < len(self._tried):
            return self._with(state, list(tally.owners))
        self._held = {one: tally.judge(one) for one in self._tried}
        masks = (np.packbits(series.fit.record.observed).tobytes() for series in state)
        if (key := (frozenset(self._held), *masks)) in self._seen:
            return None
        if len(self._seen) == _MOST_ROUNDS:
            self._complete = False
            return None
        self._seen.add(key)
        self._say(f"search: {len(self._held)} found, looking for more")
        self._accepted, self._refused, tried = state, {}, []
        for finder in self._finders:
            moved, proposed = finder.propose(state, list(self._held))
            tried += moved + proposed
        return self._with(state, tried)

    def _with(self, state: State, candidates: list[Candidate]) -> State:
        self._tried, revised = candidates, []
        for index, series in enumerate(state):
            blocks: dict[Candidate, Block] = {}
            for finder in self._finders:
                blocks |= finder.blocks(index, self._plain_record(index, series), candidates)
            fitted = (
                one for one in (series, *self._accepted[index:][:1]) if _same_window(one, series)
            )
            same = (one for one in fitted if _rows(one.found) == _rows(blocks))
            revised.append(next(same, None) or series.with_found(blocks))
        return tuple(revised)

    def _plain_record(self, index: int, series: SeriesState) -> Record:
        record, known = series.fit.record, self._plain.get(index)
        if known is None or not np.array_equal(known.observed, record.observed):
            plain = series.given_model.record(record.series) if series.found else record
            self._plain[index] = plain
        return self._plain[index]

    def finished(self, state: State) -> State:
        """Return the state with each find as the last fit has it, as a frequency is then free."""
        revised = []
        for series in state:
            record, beta = series.fit.record, series.fit.estimate.beta
            blocks = {
                one: _owner(self._finders, one).finished(block, record, beta[series.columns(one)])
                for one, block in series.found.items()
            }
            revised.append(series if blocks == series.found else series.with_found(blocks))
        return tuple(revised)

    def annotate(self, state: State, fits: list[Fitted]) -> None:
        for finder in self._finders:
            finder.annotate(state, fits, self._held, self._refused)
        full = any(sum(map(finder.owns, self._held)) >= finder.most for finder in self._finders)
        for index, fit in enumerate(fits):
            if fit.findings is not None:
                fits[index] = fit.with_findings(complete=self._complete and not full)


def _owner(finders: Sequence[Finder], candidate: Candidate) -> Finder:
    return next(finder for finder in finders if finder.owns(candidate))


def _rows(blocks: dict[Candidate, Block]) -> set[tuple[Candidate, str]]:
    return {(candidate, block.names[0]) for candidate, block in blocks.items()}


def _same_window(one: SeriesState, other: SeriesState) -> bool:
    return np.array_equal(one.fit.record.observed, other.fit.record.observed)


def _among(trial: SeriesState, candidate: Candidate) -> list[int]:
    """Its columns, counted from the first that is a candidate's."""
    return [column for column, key in enumerate(trial.keys) if key == candidate]


class _Tally:
    """The coefficients of a state, from which candidates can be dropped under the same noise.

    They go one at a time, since two that stand for one feature both look weak.
    """

    def __init__(
        self, finders: Sequence[Finder], state: State, candidates: Sequence[Candidate]
    ) -> None:
        self.owners = {one: _owner(finders, one) for one in candidates}
        self._counts = {finder: finder.trials(state) for finder in set(self.owners.values())}
        self._fits = []
        for trial in state:
            estimate = trial.fit.estimate
            found = slice(len(estimate.beta) - len(trial.keys), None)
            errors, cov = estimate.uncertainty.scales[found], estimate.uncertainty.cov[found, found]
            self._fits.append(
                (trial, estimate.beta[found] / errors, cov / errors / errors[:, None])
            )

    def judge(self, candidate: Candidate) -> Judged:
        known, total, count, least = 0.0, 0.0, 0, np.inf
        for series, (trial, beta, cov) in enumerate(self._fits):
            if own := _among(trial, candidate):
                chi2 = float(beta[own] @ np.linalg.solve(cov[np.ix_(own, own)], beta[own]))
                dof = self.owners[candidate].dof(series, trial, candidate, chi2)
                steady = as_if_known(chi2, len(own), dof)
                known += self.owners[candidate].allowing_for_noise(trial, candidate, steady)
                total, count, least = total + chi2, count + len(own), min(least, dof)
        trials = self._counts[self.owners[candidate]](candidate)
        return Judged(chance(known, count, trials) if count else 1.0, total, least)

    def worst(self) -> Candidate | None:
        """The weakest of those that fall short."""
        judged = {one: self.judge(one) for one in self.owners}
        short = [one for one, owner in self.owners.items() if judged[one][0] > owner.false_alarm]
        return max(short, key=lambda one: (judged[one].p_value, -judged[one].chi2), default=None)

    def drop(self, candidate: Candidate) -> None:
        del self.owners[candidate]
        for trial, beta, cov in self._fits:
            if own := _among(trial, candidate):
                response = np.linalg.solve(cov[np.ix_(own, own)], cov[own]).T
                beta -= response @ beta[own]
                cov -= response @ cov[own]
