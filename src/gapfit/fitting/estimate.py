"""Running a method: what it is told, and what it returns."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from importlib import import_module

import numpy as np
from scipy.special import stdtrit

from gapfit.arrays import PSD, Floats
from gapfit.covariance import Covariance, covariance_for
from gapfit.covariance.circulant import ErrorBars
from gapfit.covariance.coupled import given_witnesses, own_noise
from gapfit.covariance.scaled import Scaled
from gapfit.data.record import Record
from gapfit.data.tangent import Tangent
from gapfit.fitting.profile import Profile
from gapfit.intervals import upper_quantile
from gapfit.methods import LIMITS, METHODS, SOLVERS
from gapfit.noise.coupled.coupling import Coupling
from gapfit.noise.model import FittedNoise, NoiseModel
from gapfit.noise.spectrum import Spectrum
from gapfit.threads import use_threads


@dataclass(frozen=True, eq=False)
class Start:
    """Where an iteration begins."""

    beta: Floats
    spectrum: Spectrum


@dataclass(frozen=True, eq=False, kw_only=True)
class Options:
    """The settings of a fit. None leaves a choice to the method."""

    seed: int = 0
    psd: PSD | None = None
    noise: NoiseModel | None = None
    order: int | None = None
    draws: int | None = None
    start: Start | None = None
    max_iterations: int | None = None
    solver: str = "missing"
    grid_size: int | None = None
    bandwidth: float | None = None
    progress: Callable[[str], None] | None = None

    def __post_init__(self) -> None:
        whole = {name: rule["minimum"] for name, rule in LIMITS.items() if "minimum" in rule}
        for name, least in {"seed": 0, **whole}.items():
            value = getattr(self, name)
            if value is None and name != "seed":
                continue
            if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < least:
                raise ValueError(f"{name} must be a whole number from {least} up, not {value!r}")
        if self.bandwidth is not None and not 0 < self.bandwidth <= 1:
            raise ValueError(f"bandwidth must be above 0 and at most 1, not {self.bandwidth!r}")
        if self.solver not in SOLVERS:
            raise ValueError(f"solver must be one of {', '.join(SOLVERS)}, not {self.solver!r}")
        if self.noise is not None and not isinstance(self.noise, NoiseModel):
            raise ValueError(
                f"noise must be a model from gapfit.noise, such as Spline(), not {self.noise!r}; "
                "a known spectrum goes in psd="
            )


@dataclass(frozen=True, eq=False, kw_only=True)
class Estimate:
    """The result of a fit, as plain data."""

    method: str
    beta: Floats
    cov: Floats
    dof: Floats  # of each coefficient's error; infinite where its interval is the normal one
    spectrum: Spectrum
    converged: bool
    iterations: int
    seed: int
    notes: tuple[str, ...] = ()
    undetermined: tuple[str, ...] = ()  # the coefficients, such as a constant, with no finite error
    noise: FittedNoise | None = None  # if the spectrum is that of a noise model
    level: Floats | None = None  # (N,) by which noise of that spectrum is multiplied, if it drifts
    profile: Profile | None = None  # if a nonlinear term skews the intervals
    errors: Floats | None = None  # (N,) the variance of each sample's own error, at level 1
    coupling: Coupling | None = None  # if it has witnesses; the spectrum is then what they leave

    @property
    def bars(self) -> ErrorBars | None:
        return None if self.errors is None else ErrorBars(self.errors)

    def steadied(self, residuals: Floats) -> Floats:
        """As they would be at level 1. It is linear, and so serves for columns too."""
        return residuals if self.level is None else residuals / self.level

    def own_noise(self, residuals: Floats) -> Floats:
        """The record's residuals as noise of the `spectrum`: steadied, or less the witnessed."""
        if self.coupling is None:
            return self.steadied(residuals)
        return own_noise(self.spectrum, self.coupling, residuals)

    def covariance(self, record: Record, *, fine: bool, whole: bool = False) -> Covariance:
        """That of the fitted noise; see `covariance_for`. Residuals must be `centred` by it."""
        if self.coupling is not None:
            return given_witnesses(
                self.spectrum, self.coupling, record.observed, fine=fine, whole=whole
            )
        steady = covariance_for(
            self.spectrum, record.observed, record.fs, fine=fine, whole=whole, errors=self.bars
        )
        return steady if self.level is None else Scaled(steady, self.level)

    @property
    def stderr(self) -> Floats:
        errors = np.sqrt(np.diag(self.cov))
        return errors if self.profile is None else np.where(self.profile.singular, np.inf, errors)

    def conf_int(self, level: float = 0.95) -> Floats:
        """Student's intervals, of shape (K, 2)."""
        quantiles = stdtrit(np.minimum(self.dof, 1e12), upper_quantile(level))
        if self.profile is not None:
            return self.beta[:, None] + self.profile.reach(quantiles) * [-1, 1]
        half = self.stderr * quantiles
        return np.column_stack([self.beta - half, self.beta + half])


def estimate(method: str, record: Record, options: Options) -> Estimate:
    """Fit a record by one of `METHODS`."""
    if method not in METHODS:
        raise ValueError(f"method must be one of {', '.join(METHODS)}, not {method!r}")
    used = ("seed", "progress", "solver", *METHODS[method].options)
    for option in fields(options):
        if option.name not in used and getattr(options, option.name) is not None:
            raise ValueError(f"the method {method!r} does not use the option {option.name}")
    if METHODS[method].needs_psd and options.psd is None:
        raise ValueError(f"the method {method!r} needs the noise spectrum: pass psd=")
    if options.start is not None and len(options.start.beta) != len(record.names):
        raise ValueError(
            f"the start has {len(options.start.beta)} coefficients, "
            f"but the design has {len(record.names)} columns"
        )
    if record.tangent is not None:
        return _along_tangent(method, record, record.tangent, options)
    with use_threads():
        result: Estimate = import_module(METHODS[method].module).fit(record, options)
    return result


def _along_tangent(method: str, record: Record, tangent: Tangent, options: Options) -> Estimate:
    """Methods see only a linear problem. The rows that are held stay, with no error."""
    known, k = ~tangent.held, len(tangent.point)
    if (start := options.start) is not None:
        options = replace(options, start=replace(start, beta=(start.beta - tangent.point)[known]))
    step = estimate(method, record.linear(), options)
    beta, cov, dof = tangent.point.copy(), np.zeros((k, k)), np.full(k, np.inf)
    beta[known] += step.beta
    cov[np.ix_(known, known)], dof[known] = step.cov, step.dof
    return replace(step, beta=beta, cov=cov, dof=dof)
