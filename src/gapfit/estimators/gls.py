"""Generalised least squares with a known PSD (Eq. 12)."""

import numpy as np

from gapfit.arrays import PSD
from gapfit.estimators import notes
from gapfit.estimators.estimate import Estimate, Options
from gapfit.estimators.record import Record
from gapfit.estimators.weighting import Kriging, spectral_index
from gapfit.fourier import frequencies
from gapfit.models.spectra import TabulatedSpectrum, evaluate
from gapfit.solvers import make_solver
from gapfit.solvers.circle import (
    BELOW_BAND,
    DIVERGENT_INDEX,
    INDEX_BASELINE,
    STEEPEST_INDEX,
    Circle,
    fine_circle,
)

OPTIONS = ("psd",)
_TOLERANCE = 1e-5


def tabulate(psd: PSD, record: Record) -> TabulatedSpectrum:
    """A user's PSD as data, at every frequency that a fit of this record reads."""
    f = frequencies(fine_circle(len(record.y)), record.fs)[1:]
    below = f[0] * BELOW_BAND
    f = np.union1d(f, f[0] * np.append(INDEX_BASELINE, np.geomspace(1, 16, 41)))
    f = f[(np.diff(f, prepend=0) > 1e-6 * f[0]) & (f <= record.fs / 2 * (1 + 1e-12))]
    values = evaluate(psd, f)
    with np.errstate(all="ignore"):
        low = np.broadcast_to(psd(below), below.shape)
    usable = np.isfinite(low) & (low > 0)
    return TabulatedSpectrum(np.append(below[usable], f), np.append(low[usable], values))


def diverges(spectrum: TabulatedSpectrum) -> bool:
    """Whether a table from `tabulate` has infinite power towards f = 0."""
    return spectral_index(spectrum, spectrum.frequencies[0]) > DIVERGENT_INDEX


def fit(record: Record, options: Options) -> Estimate:
    if options.psd is None:
        raise ValueError("the method 'gls' needs the noise spectrum: pass psd=")
    spectrum = tabulate(options.psd, record)
    circle = Circle.build(spectrum, fine_circle(len(record.y)), record.fs)
    solver = make_solver(options.solver, record.observed, circle)
    weighting = Kriging(record, solver, _TOLERANCE, _TOLERANCE)
    budget = weighting.budget()
    loose = budget.constant & diverges(spectrum)
    steep = spectral_index(spectrum, record.fs / circle.size) > STEEPEST_INDEX
    return Estimate(
        method="gls",
        beta=weighting.beta,
        cov=weighting.cov,
        dof=np.full(len(weighting.beta), np.inf),
        spectrum=spectrum,
        converged=solver.converged,
        iterations=1,
        seed=options.seed,
        notes=(
            *notes.convergence(True, solver.converged, 1),
            *notes.drifting(record.names, (budget.slope > 0.1) & steep),
            *notes.undetermined(record.names, loose),
        ),
    )
