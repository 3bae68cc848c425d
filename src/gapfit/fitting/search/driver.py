"""A whole search, in series that share one time axis."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gapfit.data.record import Record
from gapfit.fitting.search.findings import Findings
from gapfit.fitting.search.selection import Selection, select
from gapfit.fitting.search.sinusoids import WaveSearch
from gapfit.fitting.search.steps import StepSearch
from gapfit.fitting.search.trial import Candidate, Fitter, Search, Trial
from gapfit.terms.model import Model
from gapfit.terms.term import Block
from gapfit.terms.unknown import UnknownSinusoids, UnknownSteps

if TYPE_CHECKING:
    from gapfit.fitting.result import Result

_CLIPPINGS = 3  # outliers and finds are chosen in turn, since each hides the other
_REMEMBERED = 3  # fits: a round goes from one set of finds to a larger one, and may come back


class Fitters(NamedTuple):
    first: Fitter  # which cuts outliers while the finds are still in the residuals
    trial: Fitter  # whose errors judge the candidates
    last: Fitter


class _Series:
    """Fits one series with any candidates. Its outliers stay as they are until `finish`."""

    def __init__(self, index: int, record: Record, model: Model, fitters: Fitters) -> None:
        self._index, self._whole, self._clip = index, record, model.clip
        fit_first, self._fit, self._fit_last = fitters
        self._first = Trial(fit_first(record, replace(model, searches=())), {})
        self._given = self._first.result.record
        self._fits: dict[frozenset[tuple[Candidate, str]], Trial] = {}
        if fit_first is self._fit:
            self._fits[frozenset()] = self._first

    def _blocks(
        self, searches: Sequence[Search], held: Sequence[Candidate]
    ) -> dict[Candidate, Block]:
        blocks: dict[Candidate, Block] = {}
        for search in searches:
            blocks |= search.blocks(self._index, self._given, held)
        return blocks

    def trial(self, searches: Sequence[Search], held: Sequence[Candidate]) -> Trial:
        blocks = self._blocks(searches, held)
        key = frozenset((candidate, block.names[0]) for candidate, block in blocks.items())
        if (trial := self._fits.pop(key, None)) is None:
            model = self._first.with_blocks(blocks)
            trial = Trial(self._fit(model.record(self._given.series), model), blocks)
        self._fits = dict(list(self._fits.items())[1 - _REMEMBERED :]) | {key: trial}
        return trial

    def finish(self, searches: Sequence[Search], held: Sequence[Candidate]) -> tuple[Trial, bool]:
        """The fit with the outliers chosen anew, and whether they are the same."""
        trial = self.trial(searches, held)
        blocks = {
            one: next(s for s in searches if s.owns(one)).finished(block, self._whole)
            for one, block in trial.blocks.items()
        }
        alike = self._fit is self._fit_last and blocks == trial.blocks
        if alike and (self._clip is None or trial is self._first):
            return trial, True
        model = replace(trial.with_blocks(blocks), clip=self._clip)
        result = self._fit_last(model.record(self._whole.series), model)
        if not (same := np.array_equal(result.record.observed, self._given.observed)):
            self._given, self._fits = self._given.with_values(result.record.y), {}
        return Trial(result, blocks), same


def search(
    records: Sequence[Record],
    models: Sequence[Model],
    fitters: Sequence[Fitters],
    say: Callable[[str], None],
) -> "list[Result]":
    """The fit of each series with its finds. Those that ask for steps share the steps' times."""
    asked = [(index, term) for index, model in enumerate(models) for term in model.searches]
    stepping = {index: term for index, term in asked if isinstance(term, UnknownSteps)}
    if len({records[index].y.size for index in stepping}) > 1:
        raise ValueError("series that share the times of steps must lie on one time axis")
    steps = StepSearch(stepping, records) if stepping else None
    waves = [WaveSearch(k, term, records[k]) for k, term in asked if type(term) is UnknownSinusoids]
    searches: list[Search] = [*([steps] if steps else []), *waves]
    series = [
        _Series(k, *given) for k, given in enumerate(zip(records, models, fitters, strict=True))
    ]

    def fit(held: Sequence[Candidate]) -> list[Trial]:
        return [one.trial(searches, held) for one in series]

    chosen = Selection()
    for _ in range(_CLIPPINGS):
        chosen = select(searches, fit, list(chosen.held), say)
        trials, same = zip(
            *(one.finish(searches, list(chosen.held)) for one in series), strict=True
        )
        if all(same):
            break

    return _described(trials, chosen, steps, waves)


def _described(
    trials: Sequence[Trial], chosen: Selection, steps: StepSearch | None, waves: list[WaveSearch]
) -> "list[Result]":
    results, about = [trial.result for trial in trials], (trials, chosen.held, chosen.refused)
    nothing = Findings(complete=chosen.complete)
    for index, found, estimate in steps.describe(*about) if steps else ():
        findings = replace(nothing, steps=found)
        results[index] = replace(results[index], estimate=estimate, findings=findings)
    for wave in waves:
        result = results[wave.series]
        findings = replace(result.findings or nothing, sinusoids=wave.describe(*about))
        results[wave.series] = replace(result, findings=findings)
    return results
