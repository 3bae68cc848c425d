"""Fitting a `SplineBasis` to binned power by the gamma likelihood."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.linalg import lapack

from gapfit.arrays import Floats
from gapfit.noise.spline.basis import CURVED, SplineBasis

_LONGEST_STEP = 4.0  # in log S
_DONE = 0.01  # the gain in log likelihood that ends a fit
_LOOSENING = 6.0  # about the 95% limit of a variance with four degrees of freedom
_FIRST_ADAPTATIONS, _FIRST_SLACK = 8, 10  # the first fit starts this much looser, and stiffens
_MOST_STEPS, _MOST_HALVINGS = 30, 20
_ARMIJO = 0.2  # the share of its predicted gain that a step must make
_LEAKAGES = (0.9, 0.6, 0.3)  # the shares of the modelled leakage to try


@dataclass(frozen=True, eq=False)
class Posterior:
    model: SplineBasis
    parameters: Floats
    variances: Floats  # of the priors
    cov: Floats

    def loosened_cov(self) -> Floats:
        """The covariance for a confidence band.

        The stiffness was itself estimated, from a few degrees of freedom, and `cov` takes it as
        known. This is the covariance under the loosest spline that those leave plausible.
        """
        variances = self.variances.copy()
        variances[: CURVED + 1] = np.inf
        released = self.model.prior_curvature(variances) * (1 - 1 / _LOOSENING)
        try:
            return inverse(inverse(self.cov) - released)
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
    exchange: Floats | None = None  # see `gapfit.noise.leakage`


class Objective:
    """Minus the log posterior, with its gradient and its expected curvature.

    Leakage between bins leaves the gradient at the trial as it is, but flattens the likelihood.
    That term saturates, so that a far-off trial cannot run away.
    """

    def __init__(self, model: SplineBasis, power: BinnedPower, leakage: float) -> None:
        self.model, self.power, self._leak = model, power, None
        if power.exchange is not None and leakage:  # the graph Laplacian of the exchange
            self._leak = leakage * (np.diag(power.exchange.sum(axis=1)) - power.exchange)
        self.basis = power.basis * power.shares[:, None]
        self.weighted_basis = self._information(self.basis)
        self.linear_curvature = self.basis.T @ self.weighted_basis

    def _information(self, columns: Floats) -> Floats:
        own = columns * self.power.counts[:, None]
        return own if self._leak is None else own - self._leak @ columns

    def at(self, parameters: Floats) -> tuple[Any, Floats]:
        """Minus the log likelihood, and its downhill slope in each bin's log S."""
        return self.of(self.model.log_density(parameters, self.power.x, self.power.basis))

    def of(self, log_density: Floats) -> tuple[Any, Floats]:
        """`at`, for a log S that may have a row for each of several spectra."""
        power = self.power
        fall = (power.trial - log_density) * power.shares
        score = np.exp(np.minimum(fall, 200))
        score *= power.ratios * power.counts
        value = score.sum(axis=-1) - fall @ power.counts
        score -= power.counts
        if self._leak is not None:
            saturated = np.tanh(fall, out=fall)
            leaked = saturated @ self._leak.T
            score -= leaked
            leaked *= saturated
            value -= leaked.sum(axis=-1) / 2
            score += np.multiply(leaked, saturated, out=leaked)
        return value, score

    def slopes(
        self, parameters: Floats, variances: Floats, score: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """The downhill gradient, the curvature, and the `CURVED` columns of the Jacobian."""
        model = self.model
        curved = model.curved_basis(parameters, self.power.x) * self.power.shares[:, None]
        gradient = np.concatenate([score @ curved, score @ self.basis])
        gradient -= (model.deviations(parameters) / variances) @ model.penalties
        curvature, cross = model.prior_curvature(variances), curved.T @ self.weighted_basis
        curvature[:CURVED, :CURVED] += curved.T @ self._information(curved)
        curvature[:CURVED, CURVED:] += cross
        curvature[CURVED:, :CURVED] += cross.T
        curvature[CURVED:, CURVED:] += self.linear_curvature
        return gradient, curvature, curved


def refit(start: Posterior, power: BinnedPower, *, adaptations: int) -> Posterior:
    """Maximise the posterior by Fisher scoring; the first steps also adapt the stiffness."""
    for leakage in _LEAKAGES:
        try:
            return _score(start, Objective(start.model, power, leakage), adaptations)
        except np.linalg.LinAlgError:
            continue  # the model of the leakage is rough, and claimed more than there is to lose
    return _score(start, Objective(start.model, power, 0.0), adaptations)


def with_full_leakage(fit: Posterior, power: BinnedPower) -> tuple[Posterior, Objective]:
    """The fit with an honest covariance, and the objective that has that curvature.

    `refit` discounts the leakage a little, for safe steps. Where the gaps leave next to nothing,
    that little would be most of the information.
    """
    trials = [(power, leakage) for leakage in (*_LEAKAGES, 0.0)]
    if power.exchange is not None:
        own = 1 - power.exchange.sum(axis=1) / power.counts
        shares = 1 - np.clip(own / 2, 1e-3, 1 - _LEAKAGES[0])
        trials.insert(
            0, (replace(power, exchange=power.exchange * np.minimum.outer(shares, shares)), 1.0)
        )
    for trial in trials:
        objective = Objective(fit.model, *trial)
        curvature = objective.slopes(fit.parameters, fit.variances, np.zeros(len(power.x)))[1]
        with suppress(np.linalg.LinAlgError):
            return replace(fit, cov=inverse(curvature)), objective
    return fit, objective


def _score(start: Posterior, objective: Objective, adaptations: int) -> Posterior:
    model, parameters, variances = start.model, start.parameters, start.variances
    value, score = objective.at(parameters)
    for count in range(adaptations + _MOST_STEPS):
        gradient, curvature, curved = objective.slopes(parameters, variances, score)
        root = _cholesky(curvature)
        step = lapack.dpotrs(root, gradient, lower=True)[0]
        gain = gradient @ step / 2
        reach = np.abs(curved @ step[:CURVED] + objective.basis @ step[CURVED:]).max()
        step *= min(1.0, _LONGEST_STEP / max(reach, 1e-12))
        current = value + model.penalty(parameters, variances)
        for _ in range(_MOST_HALVINGS):
            moved, (moved_value, moved_score) = parameters + step, objective.at(parameters + step)
            gained = current - (moved_value + model.penalty(moved, variances))
            if gained >= _ARMIJO * (gradient @ step):
                parameters, value, score = moved, moved_value, moved_score
                break
            step /= 2
        if count < adaptations:
            variances = model.adapted_variances(parameters, variances, _inverse_from(root))
        elif gain < _DONE:
            break
    return Posterior(model, parameters, variances, _inverse_from(root))


def inverse(matrix: Floats) -> Floats:
    return _inverse_from(_cholesky(matrix))


def _cholesky(matrix: Floats) -> Floats:
    root, failed = lapack.dpotrf(matrix, lower=True)
    if failed:
        raise np.linalg.LinAlgError("the spectrum's information matrix is not positive definite")
    return root


def _inverse_from(root: Floats) -> Floats:
    inverse_root = lapack.dtrtri(root, lower=True)[0]
    return inverse_root.T @ inverse_root


def first_fit(model: SplineBasis, x: Floats, log_levels: Floats, counts: Floats) -> Posterior:
    """Fit rough levels from nothing.

    A plateau at the low end may be the white level or a shallow power law, and scoring cannot get
    from one to the other. Where there is doubt both are fitted, and the evidence decides.
    """
    ones, basis = np.ones(len(x)), model.linear_basis(x)
    objective = Objective(model, BinnedPower(x, basis, log_levels, ones, counts, ones), 0.0)
    variances = model.first_variances.copy()
    variances[CURVED + 1 :] *= _FIRST_SLACK
    curvature = objective.linear_curvature + model.prior_curvature(variances)[CURVED:, CURVED:]

    def fit_from(parameters: Floats) -> Posterior:
        misfit = log_levels - model.log_density(parameters, x, basis)
        parameters[CURVED:] += np.linalg.solve(curvature, (counts * misfit) @ basis)
        start = Posterior(model, parameters, variances, np.empty(0))
        return _score(start, objective, _FIRST_ADAPTATIONS)

    def evidence(fit: Posterior) -> float:
        volume = np.linalg.slogdet(fit.cov)[1] - np.log(fit.variances[np.isfinite(variances)]).sum()
        cost = objective.at(fit.parameters)[0] + model.penalty(fit.parameters, fit.variances)
        return float(volume / 2 - cost)

    return max(map(fit_from, model.guesses(x, log_levels, counts)), key=evidence)
