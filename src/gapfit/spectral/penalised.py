"""Fitting a `SpectrumModel` to binned power by the gamma likelihood."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from gapfit.arrays import Floats
from gapfit.spectral.model import CURVED, SpectrumModel

_LONGEST_STEP = 4.0  # in log S
_LOOSENING = 6.0  # about the 95% limit of a variance with four degrees of freedom
_DONE = 1e-3  # the gain in log likelihood that ends a fit


@dataclass(frozen=True, eq=False)
class SpectrumFit:
    model: SpectrumModel
    parameters: Floats
    variances: Floats  # of the priors
    cov: Floats

    def loosened_cov(self) -> Floats:
        """The covariance for a confidence band.

        The stiffness was itself estimated, from a few degrees of freedom, and `cov` takes it as
        known. This is the covariance under the loosest spline that those leave plausible.
        """
        rows, variances = self.model.penalties[CURVED + 1 :], self.variances[CURVED + 1 :]
        released = (rows.T / variances) @ rows * (1 - 1 / _LOOSENING)
        try:
            return _inverse(_inverse(self.cov) - released)
        except np.linalg.LinAlgError:
            return self.cov * _LOOSENING  # the upper bound of the above


@dataclass(frozen=True, eq=False)
class BinnedPower:
    """What the data say about the spectrum, measured against a trial one."""

    x: Floats
    basis: Floats  # the model's linear basis at x
    trial: Floats  # the trial's smooth log S
    ratios: Floats  # the power found over the power expected
    counts: Floats  # the independent Fourier amplitudes behind each ratio
    shares: Floats  # of the trial density that is smooth, and not the core of a line
    exchange: Floats | None = None  # see `gapfit.spectral.leakage`


class _Objective:
    """Minus the log posterior, with its gradient and its expected curvature.

    Leakage between bins leaves the gradient at the trial as it is, but flattens the likelihood.
    That term saturates, so that a far-off trial cannot run away.
    """

    def __init__(self, model: SpectrumModel, power: BinnedPower, leakage: float) -> None:
        self.model, self.power = model, power
        self.information = np.diag(power.counts)
        self.laplacian = np.zeros_like(self.information)
        if power.exchange is not None:
            self.laplacian = leakage * (np.diag(power.exchange.sum(axis=1)) - power.exchange)
            self.information -= self.laplacian
        self.basis = power.basis * power.shares[:, None]
        self.weighted_basis = self.information @ self.basis
        self.linear_curvature = self.basis.T @ self.weighted_basis

    def _shift(self, parameters: Floats) -> Floats:
        power = self.power
        return power.shares * (
            self.model.log_density(parameters, power.x, power.basis) - power.trial
        )

    def value(self, parameters: Floats, variances: Floats) -> float:
        shift = self._shift(parameters)
        saturated = np.tanh(shift)
        deviations = self.model.penalties @ parameters - self.model.prior_means
        fit = self.power.counts @ (self.power.ratios * np.exp(np.minimum(-shift, 200)) + shift)
        leaked = saturated @ self.laplacian @ saturated
        return float(fit + (deviations @ (deviations / variances) - leaked) / 2)

    def slopes(self, parameters: Floats, variances: Floats) -> tuple[Floats, Floats, Floats]:
        """The downhill gradient, the curvature, and the `CURVED` columns of the Jacobian."""
        model, power, shift = self.model, self.power, self._shift(parameters)
        saturated = np.tanh(shift)
        score = power.counts * (power.ratios * np.exp(np.minimum(-shift, 200)) - 1)
        score += (1 - saturated**2) * (self.laplacian @ saturated)
        curved = model.curved_basis(parameters, power.x) * power.shares[:, None]
        pulls = model.penalties.T / variances
        gradient = np.append(score @ curved, score @ self.basis)
        gradient -= pulls @ (model.penalties @ parameters - model.prior_means)
        curvature = pulls @ model.penalties
        cross = curved.T @ self.weighted_basis
        curvature[:CURVED, :CURVED] += curved.T @ self.information @ curved
        curvature[:CURVED, CURVED:] += cross
        curvature[CURVED:, :CURVED] += cross.T
        curvature[CURVED:, CURVED:] += self.linear_curvature
        return gradient, curvature, curved


def refit(start: SpectrumFit, power: BinnedPower, *, adaptations: int) -> SpectrumFit:
    """Maximise the posterior by Fisher scoring; the first steps also adapt the stiffness."""
    for leakage in (0.9, 0.6, 0.3):
        try:
            return _score(start, _Objective(start.model, power, leakage), adaptations)
        except np.linalg.LinAlgError:
            continue  # the model of the leakage is rough, and claimed more than there is to lose
    return _score(start, _Objective(start.model, power, 0.0), adaptations)


def _score(start: SpectrumFit, objective: _Objective, adaptations: int) -> SpectrumFit:
    model, parameters, variances = start.model, start.parameters, start.variances
    for count in range(adaptations + 30):
        gradient, curvature, curved = objective.slopes(parameters, variances)
        cov = _inverse(curvature)
        step = cov @ gradient
        gain = gradient @ step / 2
        reach = np.abs(curved @ step[:CURVED] + objective.basis @ step[CURVED:]).max()
        step *= min(1.0, _LONGEST_STEP / max(reach, 1e-12))
        current = objective.value(parameters, variances)
        for _ in range(20):
            if objective.value(parameters + step, variances) <= current - 0.2 * (gradient @ step):
                parameters = parameters + step
                break
            step /= 2
        if count < adaptations:
            variances = model.adapted_variances(parameters, variances, cov)
        elif gain < _DONE:
            break
    return SpectrumFit(model, parameters, variances, cov)


def _inverse(matrix: Floats) -> Floats:
    root, failed = lapack.dpotrf(matrix, lower=True)
    if failed:
        raise np.linalg.LinAlgError("the spectrum's information matrix is not positive definite")
    inverse_root = lapack.dtrtri(root, lower=True, overwrite_c=True)[0]
    return inverse_root.T @ inverse_root


def first_fit(model: SpectrumModel, x: Floats, log_levels: Floats, counts: Floats) -> SpectrumFit:
    """Fit rough levels from nothing: by least squares on their logs, then by their likelihood."""
    parameters, basis = model.guess(x, log_levels, counts), model.linear_basis(x)
    variances = model.first_variances * np.where(np.arange(len(parameters)) > CURVED, 10, 1)
    rows = model.penalties[CURVED:, CURVED:]
    curvature = (basis.T * counts) @ basis + (rows.T / variances[CURVED:]) @ rows
    misfit = log_levels - model.log_density(parameters, x, basis)
    parameters[CURVED:] += np.linalg.solve(curvature, (counts * misfit) @ basis)
    power = BinnedPower(x, basis, log_levels, np.ones(len(x)), counts, np.ones(len(x)))
    return refit(SpectrumFit(model, parameters, variances, np.empty(0)), power, adaptations=10)
