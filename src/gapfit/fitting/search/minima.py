"""The search for a lower minimum of a nonlinear fit, along the profiles of its parameters."""

from gapfit.fitting.estimate import Fitted
from gapfit.fitting.nonlinear.intervals import ProfileIntervals
from gapfit.fitting.state import Search, State, with_series

_RESTARTS = 3  # from lower points that the traces meet


class ProfileSearch(Search):
    """Traces the intervals of one series, and moves to any lower minimum that they meet."""

    def __init__(self, index: int) -> None:
        self._index, self._restarts = index, 0
        self._traced: tuple[Fitted, ProfileIntervals] | None = None

    def _intervals(self, state: State) -> ProfileIntervals:
        fit, minimum = state[self._index].fit, state[self._index].minimum
        assert minimum is not None
        if self._traced is None or self._traced[0] is not fit:
            singular = fit.record.regressors.confounded
            self._traced = fit, ProfileIntervals(*minimum, fit.estimate.uncertainty.cov, singular)
        return self._traced[1]

    def propose(self, state: State) -> State | None:
        series, lower = state[self._index], self._intervals(state).lower()
        if lower is None or not series.fit.estimate.converged or self._restarts == _RESTARTS:
            return None
        self._restarts += 1
        return with_series(state, self._index, series.with_model(series.fit.model.at(lower.beta)))

    def annotate(self, state: State, fits: list[Fitted]) -> None:
        fit = fits[self._index]
        source = self._intervals(state).source(fit.estimate.uncertainty, fit.record.names)
        fits[self._index] = fit.plus(source)
