"""Choosing among candidates: fit them with the noise, and keep those that noise would not give."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from gapfit.fitting.search.chances import Judged, as_if_known, chance
from gapfit.fitting.search.trial import Candidate, Search, Trial

_MOST_ROUNDS = 30

Fit = Callable[[Sequence[Candidate]], list[Trial]]  # every series, with these candidates


@dataclass(frozen=True)
class Selection:
    held: dict[Candidate, Judged] = field(default_factory=dict)
    refused: dict[Candidate, Judged] = field(default_factory=dict)  # in the last round
    complete: bool = True


def select(
    searches: Sequence[Search], fit: Fit, start: Sequence[Candidate], say: Callable[[str], None]
) -> Selection:
    """Add and drop candidates, from those of `start`, until nothing changes."""
    chosen, seen = _pruned(searches, fit, start), set()
    for _ in range(_MOST_ROUNDS):
        seen.add(frozenset(held := list(chosen.held)))
        say(f"search: {len(held)} found, looking for more")
        trials, tried = fit(held), []
        for search in searches:
            moved, proposed = search.propose(trials, held)
            tried += moved + proposed
        chosen = _pruned(searches, fit, tried)
        if frozenset(chosen.held) in seen:
            full = any(sum(map(s.owns, chosen.held)) >= s.most for s in searches)
            return Selection(chosen.held, chosen.refused, not full)
    return Selection(chosen.held, chosen.refused, complete=False)


def _pruned(searches: Sequence[Search], fit: Fit, candidates: Sequence[Candidate]) -> Selection:
    """Those that all hold in a fit of just them."""
    refused: dict[Candidate, Judged] = {}
    while True:
        tally = _Tally(searches, fit(candidates), candidates)
        while worst := tally.worst():
            refused[worst] = tally.judge(worst)
            tally.drop(worst)
        if len(tally.owners) == len(candidates):
            return Selection({one: tally.judge(one) for one in candidates}, refused)
        candidates = list(tally.owners)


def _among(trial: Trial, candidate: Candidate) -> list[int]:
    """Its columns, counted from the first that is a candidate's."""
    return [column for column, key in enumerate(trial.keys) if key == candidate]


class _Tally:
    """The coefficients of some trials, from which candidates can be dropped under the same noise.

    They go one at a time, since two that stand for one feature both look weak.
    """

    def __init__(
        self, searches: Sequence[Search], trials: Sequence[Trial], candidates: Sequence[Candidate]
    ) -> None:
        self.owners = {one: next(s for s in searches if s.owns(one)) for one in candidates}
        self._counts = {search: search.trials(trials) for search in set(self.owners.values())}
        self._fits = []
        for trial in trials:
            estimate = trial.result.estimate
            found = slice(len(estimate.beta) - len(trial.keys), None)
            errors, cov = estimate.stderr[found], estimate.cov[found, found]
            self._fits.append(
                (trial, estimate.beta[found] / errors, cov / errors / errors[:, None])
            )

    def judge(self, candidate: Candidate) -> Judged:
        known, total, count, least = 0.0, 0.0, 0, np.inf
        for series, (trial, beta, cov) in enumerate(self._fits):
            if own := _among(trial, candidate):
                chi2 = float(beta[own] @ np.linalg.solve(cov[np.ix_(own, own)], beta[own]))
                dof = self.owners[candidate].dof(series, trial, candidate, chi2)
                known += as_if_known(chi2, len(own), dof)
                total, count, least = total + chi2, count + len(own), min(least, dof)
        trials = self._counts[self.owners[candidate]]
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
