"""The outer loop: searches revise the state in turn, until all of them accept it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import cycle

from gapfit.data.record import Record
from gapfit.fitting.estimate import Fitted
from gapfit.fitting.estimator import Estimator, IterationCount
from gapfit.fitting.outliers import OutlierSearch
from gapfit.fitting.search.beside import explore_beside_steps
from gapfit.fitting.search.candidates import Finder
from gapfit.fitting.search.changes import ChangeFinder
from gapfit.fitting.search.minima import ProfileSearch
from gapfit.fitting.search.selection import TermSearch
from gapfit.fitting.search.sinusoids import WaveFinder
from gapfit.fitting.state import Search, SeriesState, State
from gapfit.terms.model import Model
from gapfit.terms.unknown import UnknownSinusoids


@dataclass(frozen=True, eq=False)
class Job:
    """One series to fit. Without a search for terms, its three estimators are the same."""

    record: Record
    model: Model  # whose design is the record's
    first: Estimator  # which cuts outliers while the finds are still in the residuals
    judge: Estimator  # whose errors judge the candidates
    last: Estimator
    count: IterationCount


def fit_series(jobs: Sequence[Job]) -> list[Fitted]:
    """Fit series on one time axis. Those that search for steps or ramps share their times."""
    numbered = list(enumerate(jobs))
    outliers = [OutlierSearch(k, j.record.y, j.model.clip) for k, j in numbered if j.model.clip]
    # A frequency that was found needs no more than its tangent, so only given curves are traced.
    profiles = [ProfileSearch(k) for k, job in numbered if job.model.curved.any()]
    selection = TermSearch(_finders(jobs), jobs[0].count.say)

    state = tuple(map(_first, jobs))
    if any(job.model.searches for job in jobs):
        state = _using(revise(state, outliers), [job.judge for job in jobs])
        state = revise(state, [selection, *outliers])
        state = _using(selection.finished(state), [job.last for job in jobs])
    state = revise(state, [*outliers, *profiles])

    fits = [_described(series, job.count) for series, job in zip(state, jobs, strict=True)]
    for search in (*outliers, *profiles, selection):
        search.annotate(state, fits)
    return fits


def _first(job: Job) -> SeriesState:
    record, model = job.record, replace(job.model, searches=())
    if job.model.change_searches and any(curve.rough for curve, _ in model.curves()):
        model = explore_beside_steps(record, model)
        record = model.record(record.series)
    return SeriesState.first(record, model, job.first)


def revise(state: State, searches: Sequence[Search]) -> State:
    """Each search goes on until it accepts the state. Each hides what another looks for, as an
    outlier hides a step, so the loop ends only when all have accepted the same state."""
    state, turns, accepted = _refitted(state), cycle(searches), 0
    search = next(turns, None)
    while search is not None and accepted < len(searches):
        if (proposal := search.propose(state)) is None:
            search, accepted = next(turns), accepted + 1
        else:
            state, accepted = _refitted(proposal), 0
    return state


def _refitted(state: State) -> State:
    return tuple(series.refitted() for series in state)


def _using(state: State, estimators: Sequence[Estimator]) -> State:
    return tuple(one.with_estimator(by) for one, by in zip(state, estimators, strict=True))


def _finders(jobs: Sequence[Job]) -> list[Finder]:
    asked = [(index, term) for index, job in enumerate(jobs) for term in job.model.searches]
    changing = {k: job.model.change_searches for k, job in enumerate(jobs)}
    changing = {k: terms for k, terms in changing.items() if terms}
    records = [job.record for job in jobs]
    waves = [WaveFinder(k, t, records[k]) for k, t in asked if isinstance(t, UnknownSinusoids)]
    return [*([ChangeFinder(changing, records)] if changing else []), *waves]


def _described(series: SeriesState, count: IterationCount) -> Fitted:
    assert series.iterate is not None
    estimate = series.iterate.described(series.fit.record, series.fit.estimate)
    return replace(series.fit, estimate=replace(estimate, iterations=count.iterations))
