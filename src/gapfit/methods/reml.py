"""The default method, which `gapfit.fitting.reml` iterates."""

from gapfit.covariance.solution import SolverSettings
from gapfit.data.record import Record
from gapfit.fitting.coupled.refusals import check_options
from gapfit.fitting.coupled.state import CoupledNoise
from gapfit.fitting.estimator import IterationCount
from gapfit.fitting.reml import MAX_ITERATIONS, Reml, RemlSettings
from gapfit.methods.options import Options
from gapfit.noise import Coupled, Spline
from gapfit.noise.model import Sum


def begin(record: Record, options: Options, count: IterationCount) -> Reml:
    model = options.noise or Spline()
    solver = SolverSettings(
        solver=options.solver,
        seed=options.seed,
        probes=options.draws,
        probe_factor=model.probe_factor,
    )
    limit = options.max_iterations or MAX_ITERATIONS
    settings = RemlSettings(label=model.label, solver=solver, count=count, max_iterations=limit)
    if (coupled := model.find(Coupled)) is None:
        return Reml.of(
            model.start(record, options.start.noise if options.start else None), settings
        )
    # The witnesses are fitted by REML first, which a noise model cannot do by itself. A start's
    # spectrum is of no use without its filters.
    check_options(model, options.solver)
    left = (model.spectrum_model if isinstance(model, Sum) else None) or Spline()
    return Reml.of(CoupledNoise.first(left, record, coupled.witness, settings), settings)
