"""The state of reml's spectrum between iterations: the smooth fit, its bins and its lines."""

from dataclasses import replace

import numpy as np

from gapfit.arrays import Complexes, Floats, Window
from gapfit.fourier import frequencies, irfft, rfft
from gapfit.models.windows import observed_span
from gapfit.solvers.circle import full_circle
from gapfit.spectral import lines
from gapfit.spectral.bins import Bins, graded
from gapfit.spectral.leakage import Leakage
from gapfit.spectral.model import SpectrumModel
from gapfit.spectral.penalised import BinnedPower, SpectrumFit, first_fit, refit, with_full_leakage
from gapfit.spectral.spline import SplineSpectrum

_BIN_RATIO, _LINEAR_BINS = 0.04, 150
_CAP = 12.0  # on power over expected power, so that a line not yet found cannot hide itself
_LINE_CONTRAST = 4.0
_STRONG_LINE = 50.0
_SIGNIFICANT_WINGS = 3.0


class SpectrumEstimator:
    """Turns the filled residuals of one iteration into the spectrum of the next."""

    fit: SpectrumFit

    def __init__(self, observed: Window, fs: float, size: int, probes: int) -> None:
        self._observed, self._fs, self._probes = observed, fs, probes
        self._samples = observed_span(observed)
        self.span = len(observed[self._samples])
        self.resolution = fs / self.span
        self._observed_share = np.count_nonzero(observed) / self.span
        self._model = SpectrumModel(self.span, self.span / full_circle(len(observed)), np.empty(0))
        self._places, self._powers = np.empty(0), np.empty(0)  # of the cores
        self._tried = np.empty(0)
        self.resize(size)

    def resize(self, size: int) -> None:
        """Work on a circle of this size from now on."""
        self._size, self.stretch = size, size / self.span
        self._leakage = Leakage(self._observed, size)
        self._lay_out()

    def _lay_out(self) -> None:
        self._power: BinnedPower | None = None
        model, top = self._model, self._size // 2
        edges = graded(1, top, least=1, ratio=_BIN_RATIO, most=top / _LINEAR_BINS)
        self.bins = Bins(np.append(edges, model.near_centres(0.5) * self.stretch))
        self.x = self.bins.centres / self.stretch
        self._basis = model.linear_basis(self.x)
        between = np.interp(np.arange(0, len(model.knots) - 1, 1 / 6), *_numbered(model.knots))
        below = np.geomspace(model.lowest, model.knots[0], 4)[:-1] * (1 - 1e-9)
        self._table = np.unique(
            np.concatenate([below, between, model.near_centres(0.2), [model.top]])
        )
        self._table_basis = model.linear_basis(self._table)

    @property
    def has_features(self) -> bool:
        return len(self._model.centres) > 0

    def has_strong_lines(self) -> bool:
        """Whether a line would leak if a short pad had to join its ends."""
        places = self._places * self.resolution
        return self.has_features and bool(
            np.any(self.spectrum()(places) > _STRONG_LINE * self._continuum(places))
        )

    def spectrum(self) -> SplineSpectrum:
        """The density alone, which is all that an iteration needs."""
        return SplineSpectrum(
            frequencies=self._table * self.resolution,
            log_density=self._model.log_density(
                self.fit.parameters, self._table, self._table_basis
            ),
            log_error=np.zeros(len(self._table)),
            resolution=self.resolution,
            centres=self._places * self.resolution,
            core_powers=self._powers * self.resolution,
            lines=np.empty(0),
            line_powers=np.empty(0),
        )

    def finish(self) -> SplineSpectrum:
        """The density with its errors and its list of lines."""
        if self._power is not None:
            self.fit = with_full_leakage(self.fit, self._power)
        spectrum = self.spectrum()
        smooth = replace(spectrum, centres=np.empty(0), core_powers=np.empty(0))
        found = sorted(
            filter(None, (self._line(spectrum, smooth, j) for j in range(len(self._places))))
        )
        return replace(
            spectrum,
            log_error=self._log_errors(self._table, self._table_basis, self.fit.loosened_cov()),
            lines=np.array([frequency for frequency, _ in found]),
            line_powers=np.array([power for _, power in found]),
        )

    def _line(
        self, spectrum: SplineSpectrum, smooth: SplineSpectrum, j: int
    ) -> tuple[float, float] | None:
        """The frequency and the power of a feature, if it is narrow and tall enough."""
        centre = spectrum.centres[j]
        reach = max(8 * self.resolution, 0.015 * centre)
        sides = smooth(centre + np.array([-reach, reach]))
        if spectrum(centre) < _LINE_CONTRAST * np.sqrt(sides.prod()):
            return None
        halfway = (spectrum.centres + centre) / 2
        low = halfway[halfway < centre].max(initial=centre - reach)
        high = halfway[halfway > centre].min(initial=min(centre + reach, self._fs / 2))
        f = np.linspace(low, high, int(4 * (high - low) / self.resolution) + 2)
        wings = np.trapezoid(np.maximum(smooth(f) - self._continuum(f), 0), f)
        return float(centre), float(spectrum.core_powers[j] + wings)

    def _log_errors(self, x: Floats, basis: Floats, cov: Floats) -> Floats:
        jacobian = np.hstack([self._model.curved_basis(self.fit.parameters, x), basis])
        return np.sqrt(((jacobian @ cov) * jacobian).sum(axis=1))

    def _continuum(self, f: Floats) -> Floats:
        """The density without cores or wings."""
        parameters = self.fit.parameters.copy()
        parameters[self._model.first_wing :] = 0
        table = self._model.log_density(parameters, self._table, self._table_basis)
        x = np.maximum(f / self.resolution, self._model.lowest)
        return np.exp(np.interp(np.log(x), np.log(self._table), table))

    def begin(self, density: Floats, keep: Floats) -> None:
        """Fit from nothing to a periodogram, of which each bin has kept the share `keep`."""
        density = np.maximum(density, density.max() * 1e-60)
        # The geometric mean, with its bias removed, shrugs off lines.
        typical = self.bins.mean(np.log(density)) + np.euler_gamma + 1 / np.sqrt(self.bins.counts)
        levels = np.minimum(np.log(self.bins.mean(density)), typical) - np.log(keep)
        self.fit = first_fit(self._model, self.x, levels, self.bins.counts * keep)

    def update(
        self, ratios: Floats, keep: Floats, filled_keep: Floats, *, adapt: bool, damping: float
    ) -> Floats:
        """Refit to the periodogram over the current density; returns each bin's move in errors.

        `filled_keep` is `keep` before the regression took its share.
        """
        bins, before = self.bins, self.fit
        trial = self._model.log_density(before.parameters, self.x, self._basis)
        # `keep` has Monte Carlo noise of its own, which makes each count worth less.
        worth = 1 / (1 + (1 - keep) / self._probes)
        exchange = self._leakage.exchange(bins, filled_keep)
        if exchange is not None:
            scale = np.minimum(keep / filled_keep, 1) * worth
            exchange *= np.minimum.outer(scale, scale)
        power = BinnedPower(
            x=self.x,
            basis=self._basis,
            trial=trial,
            ratios=bins.capped_sum(ratios, _CAP * keep) / (bins.counts * keep),
            counts=bins.counts * keep * worth,
            shares=self.smooth_shares(),
            exchange=exchange,
        )
        self._power = power
        fit = refit(before, power, adaptations=4 if adapt else 0)
        parameters = before.parameters + damping * (fit.parameters - before.parameters)
        self.fit = replace(fit, parameters=parameters)
        self._move = self._model.log_density(parameters, self.x, self._basis) - trial
        return self._move / damping / self._log_errors(self.x, self._basis, fit.cov)

    def smooth_shares(self) -> Floats:
        """The share of each bin's density that is not the core of a line."""
        if not self.has_features:
            return np.ones(len(self.x))
        spectrum, f = self.spectrum(), frequencies(self._size, self._fs)
        return self.bins.mean(1 - spectrum.cores(f) / spectrum(f))

    def search(self, ratios: Floats, keep: Floats) -> bool:
        """Add the features that `ratios`, as given to the last `update`, show. Says if any."""
        # `keep` is noisy in narrow bins, and must not err on the low side here.
        keep = np.maximum(keep, np.convolve(np.pad(keep, 1, "edge"), np.ones(3) / 3, "valid"))
        found = lines.scan(
            self.bins.running_sum(ratios, keep * np.exp(np.maximum(self._move, 0))),
            self._model,
            self._leakage,
            stretch=self.stretch,
            observed_share=self._observed_share,
            taken=self._tried,
        )
        if len(found):
            self._tried = np.append(self._tried, found)
            self._places = np.append(self._places, found)
            self._powers = np.append(self._powers, np.zeros(len(found)))
            self._set_centres(np.append(self._model.centres, found))
        return len(found) > 0

    def prune(self) -> bool:
        """Drop the features that have neither a core nor wings. Says if there were any."""
        model, fit = self._model, self.fit
        tops = np.zeros((len(model.centres), len(fit.parameters)))
        tops[model.wing_of, np.arange(model.first_wing, len(fit.parameters))] = 1
        errors = np.sqrt(((tops @ fit.cov) * tops).sum(axis=1))
        kept = (self._powers > 0) | (tops @ fit.parameters > _SIGNIFICANT_WINGS * errors)
        if not kept.all():
            self._places, self._powers = self._places[kept], self._powers[kept]
            self._set_centres(model.centres[kept])
        return not kept.all()

    def _set_centres(self, centres: Floats) -> None:
        old, fit = self._model, self.fit
        model = self._model = SpectrumModel(self.span, old.lowest, centres)
        variances = model.carry_over(old, fit.variances, model.first_variances)
        parameters = model.carry_over(old, fit.parameters, model.prior_means)
        # Until the next update, the covariance is that of the old parameters and the new priors.
        cov = np.diag(variances)
        shared = slice(model.first_wing)
        cov[shared, shared] = fit.cov[shared, shared]
        self.fit = SpectrumFit(model, parameters, variances, cov)
        self._lay_out()

    def measure_cores(self, residuals: Complexes) -> float:
        """Take the cores from the transform of filled residuals; returns the largest change."""
        if not self.has_features:
            return 0.0
        f = frequencies(self._size, self._fs)
        before, continuum = self.spectrum(), self._continuum(f)
        # Flattening first keeps a steep continuum from leaking through the window.
        flat = irfft(residuals / np.sqrt(continuum), self._size)[self._samples]
        hann = np.hanning(self.span)
        tapered = np.abs(rfft(flat * hann, self._size)) ** 2 * continuum
        self._places, self._powers = lines.measure_cores(
            tapered * (2 / (self._fs * (hann @ hann))),
            replace(before, centres=np.empty(0))(f),
            self._model.centres,
            stretch=self.stretch,
            observed_share=self._observed_share,
        )
        places = self._places * self.resolution
        return float(np.abs(np.log(self.spectrum()(places) / before(places))).max())


def _numbered(values: Floats) -> tuple[Floats, Floats]:
    return np.arange(len(values), dtype=np.float64), values
