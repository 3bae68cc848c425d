"""Fitting a model that has curves, by any method and under any noise.

The method fits the model's tangent, which is linear, and so gives the noise. Under that noise we
descend to the least χ², and take the tangent there. That repeats until the point stays.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gapfit.arrays import Floats
from gapfit.data.record import Record
from gapfit.fitting import notes
from gapfit.fitting.estimate import Estimate, Options, estimate
from gapfit.fitting.nonlinear.descent import descend_past_ripples
from gapfit.fitting.nonlinear.errors import Survey
from gapfit.fitting.nonlinear.rough import explore
from gapfit.fitting.nonlinear.surface import Surface, System
from gapfit.methods import METHODS
from gapfit.terms.model import Model
from gapfit.threads import use_threads

# In χ², for each round. A tangent that is taken a third of an error away leaves the same residuals.
# Later rounds ask less, since the noise may flip between two choices that are equally good.
_SETTLED = (0.1, 0.2, 0.5, 1.0, 1.0, 1.0, 1.0, 1.0)
_RESTARTS = 3  # from lower points that the traces meet
_UNSETTLED = (
    "The values of {} did not settle, so the fit did not converge. Do not trust its estimates or "
    "errors; start nearer the signal, or fix a parameter."
)


class Fitted(NamedTuple):
    record: Record  # with the model's tangent as its design
    model: Model
    estimate: Estimate


def settle(
    method: str, record: Record, model: Model, options: Options, *, intervals: bool = True
) -> Fitted:
    """Fit a record whose design is that of `model`. Without curves this is `estimate`.

    From a point that is not `rough`, it costs one or two linear fits. Without `intervals`, the
    errors are those of the tangent, and nothing says whether the data fix a row.
    """
    if not model.curved.any():
        return Fitted(record, model, estimate(method, record, options))
    with use_threads():
        if any(curve.rough for curve, _ in model.curves()):
            model = explore(record, model)
        record = model.record(record.series)
        beta = Surface(record, model, np.asarray).evaluate(model.point).beta
        for _ in range(_RESTARTS + 1):
            fitted, surface, beta = _alternate(method, record, model, options, beta)
            if not intervals:
                return fitted
            record, model, fit = fitted
            survey = Survey(surface, beta, fit.cov, record.model.confounded)
            if (lower := survey.lower()) is None or not fit.converged:
                break
            beta = lower.beta
        return Fitted(record, model, survey.applied(fit, record.names))


def _alternate(
    method: str, record: Record, model: Model, options: Options, beta: Floats
) -> tuple[Fitted, Surface, Floats]:
    """Also the last surface, and its minimum."""
    model = model.at(beta)
    record = model.record(record.series)
    for enough in _SETTLED:
        if options.psd is None:
            record.require_noise()  # the method sees only what the curves leave
        if options.start is not None:
            options = replace(options, start=replace(options.start, beta=beta))
        old, anchor, fit = record, beta, estimate(method, record, options)
        surface = _surface(record, model, fit)
        tangent = surface.tangent(beta)
        assert tangent is not None
        descent = descend_past_ripples(surface, surface.evaluate(beta), ~old.model.held)
        beta = descent.point.beta + _own_part(tangent, fit.beta - beta, model, old)
        model = model.at(beta)
        record = model.record(record.series)
        shift = tangent.matrix @ np.where(model.curved, beta - anchor, 0.0)
        moved = System(tangent.matrix[:, ~model.curved], shift).least()
        same = np.array_equal(old.model.held, record.model.held)
        if settled := descent.arrived and same and (moved < enough or bool(model.linear.all())):
            break
    # The same errors of the signal, in the coefficients of the new tangent.
    seen = record.observed
    change = record.model.to_beta @ (record.model.basis[:, seen] @ old.design[seen])
    fit = replace(
        fit,
        beta=beta,
        cov=change @ fit.cov @ change.T,
        converged=fit.converged and settled,
        notes=(*notes.about(record.names, ~model.linear & (not settled), _UNSETTLED), *fit.notes),
    )
    return Fitted(record, model, fit), surface, descent.point.beta


def _surface(record: Record, model: Model, fit: Estimate) -> Surface:
    """That whose least χ² is the method's estimate."""
    if METHODS[fit.method].weighted:
        covariance = fit.covariance(record, fine=False, whole=True)
        return Surface(record, model, covariance.features, covariance.mean, dear=True)
    # White noise, of the level that gives the curves their errors.
    rows, variance = model.curved & ~record.model.held, 1.0
    if rows.any():
        variance = np.median(np.diag(fit.cov)[rows] / (record.model.to_beta[rows] ** 2).sum(axis=1))
    return Surface(record, model, lambda series: series / np.sqrt(variance))


def _own_part(tangent: System, step: Floats, model: Model, record: Record) -> Floats:
    """What the method's step adds to plain GLS, as by a prior, carried by the linear rows."""
    known, part = ~record.model.held, np.zeros(len(step))
    extra = tangent.matrix[:, known] @ (step[known] - tangent.only(known).solve())
    part[known & model.linear] = System(tangent.matrix[:, known & model.linear], extra).solve()
    return part
