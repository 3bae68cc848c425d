"""The inner loop: all the continuous parameters of one series, for fixed terms and a fixed window.

A method steps the noise until that settles. The nonlinear terms then take a step under that noise,
and if they moved, the method goes on from where it was.
"""

from dataclasses import replace
from typing import NamedTuple

from gapfit.data.record import Record
from gapfit.fitting.estimate import Estimate, Fitted
from gapfit.fitting.estimator import Estimator, Iterate
from gapfit.fitting.nonlinear.rough import explore
from gapfit.fitting.nonlinear.step import SETTLED, Minimum, step_curves
from gapfit.terms.model import Model


class Converged(NamedTuple):
    fit: Fitted
    iterate: Iterate
    minimum: Minimum | None = None  # of the curves, if there are any


def converge(
    record: Record, model: Model, estimator: Estimator, iterate: Iterate | None = None
) -> Converged:
    """Fit a record whose design is that of `model`, from an earlier `iterate` if there is one."""
    if any(curve.rough for curve, _ in model.curves()):
        model = explore(record, model)
        record = model.record(record.series)
    linear, iterate = _entered(record, estimator, iterate)
    curve_steps = 0
    while True:
        iterate = iterate.step(linear)
        if not iterate.done:
            continue
        iterate, estimate = iterate.finished(linear)
        fit = Fitted(record, model, _at_tangent(estimate, record))
        if not model.curved.any():
            return Converged(fit, iterate)
        fit, minimum, settled = step_curves(fit, SETTLED[curve_steps])
        if settled or (curve_steps := curve_steps + 1) == len(SETTLED):
            return Converged(fit, iterate, minimum)
        record, model = fit.record, fit.model
        linear, iterate = _entered(record, estimator, iterate)


def _entered(
    record: Record, estimator: Estimator, iterate: Iterate | None
) -> tuple[Record, Iterate]:
    """Return the linear problem of a record, and the iterate with which to begin on it."""
    if estimator.learns_noise:
        record.require_noise()
    linear = record.linear()
    return linear, estimator.start(linear) if iterate is None else iterate.resumed(linear)


def _at_tangent(step: Estimate, record: Record) -> Estimate:
    """Add a linear step to the tangent's point. Coefficients that are held stay, with no error."""
    if record.tangent is None:
        return step
    free, beta = ~record.tangent.held, record.tangent.point.copy()
    beta[free] += step.beta
    return replace(step, beta=beta, uncertainty=step.uncertainty.among(free))
