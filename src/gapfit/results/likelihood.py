"""The restricted likelihood of a record under an estimate's noise, and the criteria from it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gapfit.covariance.interface import Covariance
from gapfit.data.design import real_array
from gapfit.data.record import Record
from gapfit.fitting.estimate import Estimate


class LogLikelihood(NamedTuple):
    log: float
    error: float
    samples: int  # those that the regression leaves
    parameters: float  # of the noise; NaN if they cannot be counted

    @property
    def aic(self) -> float:
        return 2 * self.parameters - 2 * self.log

    @property
    def bic(self) -> float:
        return float(np.log(self.samples)) * self.parameters - 2 * self.log


def restricted(record: Record, estimate: Estimate, covariance: Covariance) -> LogLikelihood:
    """−½ [(n − K) log 2π + log |Σ| + log |XᵀΣ⁻¹X| − log |XᵀX| + rᵀΣ⁻¹r], with r from GLS."""
    # The basis is orthonormal, so its log |XᵀX| is 0.
    rows = np.vstack([record.regressors.basis, covariance.centred(record.residuals(estimate.beta))])
    products = covariance.condition(rows).products
    gram, along = products[:-1, :-1], products[-1, :-1]
    squares = products[-1, -1] - along @ np.linalg.solve(gram, along)
    samples = int(np.count_nonzero(record.observed)) - len(gram)
    logs = covariance.log_determinant() + np.linalg.slogdet(gram)[1]
    covariance.require_converged()
    log = -(samples * np.log(2 * np.pi) + logs + squares) / 2
    return LogLikelihood(float(log), covariance.determinant_error / 2, samples, _count(estimate))


def _count(estimate: Estimate) -> float:
    if estimate.noise is not None:
        return estimate.noise.effective
    if estimate.spectrum.given:
        return 0
    predictor = estimate.spectrum.predictor()
    return np.nan if predictor is None else len(predictor.taps)


def chi2(residuals: ArrayLike, covariance: Covariance) -> float:
    """rᵀ Σ⁻¹ r over the observed samples."""
    values, observed = real_array(residuals, "residuals"), covariance.observed
    if values.shape != observed.shape:
        raise ValueError(
            f"residuals must have one value for each of the {len(observed)} points of the grid, "
            f"gaps included, but their shape is {values.shape}"
        )
    values[~observed] = 0
    if not np.isfinite(values).all():
        grid_point = np.argmin(np.isfinite(values))
        raise ValueError(
            f"residuals must be finite where y is observed, but are {values[grid_point]} at "
            f"sample {grid_point}"
        )
    squares = covariance.condition(covariance.centred(values)[None]).products[0, 0]
    covariance.require_converged()
    return float(squares)
