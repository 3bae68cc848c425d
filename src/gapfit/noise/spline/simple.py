"""White noise plus a power law: the spline's own model, with the spline held straight."""

from dataclasses import replace

import numpy as np

from gapfit.covariance.spectral.spectrum import WhiteAndPowerLaw
from gapfit.noise.spline.basis import CURVED, PIVOT
from gapfit.noise.spline.penalised import BinnedPower, Posterior, refit, with_full_leakage

_VAGUE = (20.0**2, 3.0**2)  # prior variances of the log ratio and the index, to keep them finite
_STRAIGHT = 1e-10  # the variance of the spline's bends
_UNLIKE = 0.7  # the rms over log f of the difference in log S, from which the form does not serve
_CLEAR = 40.0  # the χ² of a difference that is no chance, so that half as much already counts


def fit_simple_form(
    free: Posterior, power: BinnedPower, resolution: float
) -> WhiteAndPowerLaw | None:
    model, spline = free.model, slice(CURVED + 1, free.model.first_wing)
    variances, parameters = free.variances.copy(), free.parameters.copy()
    variances[:CURVED], variances[spline], parameters[spline] = _VAGUE, _STRAIGHT, 0.0
    wanted = model.log_density(free.parameters, power.x, power.basis)

    def gap(fit: Posterior) -> np.ndarray:
        return wanted - model.log_density(fit.parameters, power.x, power.basis)

    start = replace(free, parameters=parameters, variances=variances)
    parameters[CURVED] += np.average(gap(start), weights=power.counts)
    fit = with_full_leakage(refit(start, power, adaptations=0), power)[0]
    squares = gap(fit) ** 2
    limit = _UNLIKE / 2 if squares @ power.counts > _CLEAR else _UNLIKE
    if np.average(squares, weights=np.minimum(power.counts / power.x, 0.05)) > limit**2:
        return None

    (ratio, index, white), cov = fit.parameters[:3], fit.cov[:3, :3]
    # The amplitude is quoted where its error is least, and so is independent of the index's.
    distance = np.clip((cov[1, 0] + cov[1, 2]) / cov[1, 1], 0, np.log(model.top / PIVOT))
    gradient = np.array([1, -distance, 1])
    return WhiteAndPowerLaw(
        white=float(np.exp(white)),
        white_error=float(np.sqrt(cov[2, 2])),
        spectral_index=float(index),
        index_error=float(np.sqrt(cov[1, 1])),
        amplitude=float(np.exp(white + ratio - index * distance)),
        amplitude_error=float(np.sqrt(gradient @ cov @ gradient)),
        reference=float(PIVOT * np.exp(distance) * resolution),
    )
