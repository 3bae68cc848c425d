"""What reml asks of a noise model. Frequencies x are in cycles a record."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple, Self, TypeVar

import numpy as np

from gapfit.arrays import Complexes, Floats, Window
from gapfit.data.axis import TimeAxis
from gapfit.data.series import Series
from gapfit.data.windows import observed_span
from gapfit.noise.bins import Bins
from gapfit.noise.floor import Contrast
from gapfit.noise.leakage import Leakage
from gapfit.noise.spectrum import Spectrum

Kind = TypeVar("Kind")


@dataclass(frozen=True, eq=False)
class Band:
    """The frequencies at which a window is transformed: those of an rfft of `size` samples."""

    observed: Window
    fs: float
    size: int
    longest: int  # the largest size that this record will ever get
    weights: Floats | None = None  # of the samples, roughly, if they have errors of their own

    @cached_property
    def samples(self) -> slice:
        """From the first observed to the last."""
        return observed_span(self.observed)

    @property
    def span(self) -> int:
        return self.samples.stop - self.samples.start

    @property
    def resolution(self) -> float:
        """One cycle a record, in the unit of fs."""
        return self.fs / self.span

    @property
    def stretch(self) -> float:
        """The Fourier indices to a cycle a record."""
        return self.size / self.span

    @cached_property
    def observed_share(self) -> float:
        return np.count_nonzero(self.observed) / self.span

    @cached_property
    def leakage(self) -> Leakage:
        return Leakage(self.observed, self.size, self.weights)

    def information(
        self, bins: Bins, keep: Floats, filled_keep: Floats, probes: int
    ) -> tuple[Floats, Floats | None]:
        """The independent amplitudes in each bin, and the share of them that two have in common."""
        # The probes' noise makes each worth less. What the pad takes, they measure without any.
        worth = 1 / (1 + np.maximum(1 - keep * self.stretch, 0) / probes)
        return self.information_at(worth, bins, keep, filled_keep)

    def information_at(
        self, worth: Floats, bins: Bins, keep: Floats, filled_keep: Floats
    ) -> tuple[Floats, Floats | None]:
        """As `information`, where each amplitude that is kept counts for `worth`."""
        exchange = self.leakage.exchange(bins, filled_keep)
        if exchange is not None:
            scale = np.minimum(keep / filled_keep, 1) * worth
            exchange *= np.minimum.outer(scale, scale)
        return bins.counts * keep * worth, exchange


@dataclass(frozen=True, eq=False)
class Evidence:
    """What one iteration has measured under a trial spectrum."""

    transform: Complexes  # of the filled residuals
    ratios: Floats  # their periodogram over the trial spectrum
    keep: Floats  # in each bin, the share of the power that survives the gaps and the regression
    filled_keep: Floats  # the same before the regression
    probes: int  # the simulated series behind `keep`
    contrast: Contrast | None = None  # if the samples have errors of their own


class Parameters(NamedTuple):
    names: tuple[str, ...] = ()
    units: tuple[str, ...] = ()
    table: Floats = np.empty((0, 4))  # the estimate, its error, and the ends of its 95% interval


class FittedNoise(NamedTuple):
    """What is kept of a fitted model, besides its spectrum."""

    label: str
    effective: float  # the number of its parameters, less what their priors fix
    parameters: Parameters


class NoiseFit(ABC):
    """A model with values for its parameters. It never changes: each method returns the next."""

    # Whether it stands for any spectrum, and so must allow for peaks and edges that it has missed.
    free_form: ClassVar[bool] = True

    @property
    @abstractmethod
    def band(self) -> Band: ...

    @property
    @abstractmethod
    def bins(self) -> Bins:
        """Where the next `Evidence` is wanted."""

    @property
    @abstractmethod
    def cov(self) -> Floats:
        """Of the parameters, about each of the `alternatives`."""

    @abstractmethod
    def spectrum(self) -> Spectrum:
        """The density alone, which is all that an iteration needs."""

    @abstractmethod
    def jacobian(self, x: Floats) -> Floats:
        """The derivatives of log S in the parameters."""

    @abstractmethod
    def on(self, band: Band) -> Self:
        """The same fit, for transforms of another size."""

    @abstractmethod
    def refitted(self, evidence: Evidence, *, adapt: bool, damping: float) -> tuple[Self, Floats]:
        """The next fit, and how far an undamped step would move each bin, in errors.

        With `adapt`, the priors may follow the data.
        """

    @abstractmethod
    def finished(self) -> tuple[Self, Spectrum]:
        """The fit with its final covariance, and its spectrum with the band and the lines."""

    def alternatives(self, x: Floats) -> tuple[Floats, Floats]:
        """The spectra that a finished fit cannot exclude, where `cov` alone would miss them.

        Returns their weights, and for each a row of its log over the fit's own spectrum.
        """
        return np.ones(1), np.zeros((1, len(x)))

    def parameters(self, axis: TimeAxis, unit: str) -> Parameters:
        """Those of a finished fit that are worth quoting."""
        return Parameters()

    def effective_parameters(self, counts: Floats, exchange: Floats | None) -> float:
        """The deviance that the doubt about the spectrum adds on average, given `information`.

        A parameter that the data fix adds 1, and one that its prior fixes adds nothing.
        """
        x, information = self.bins.centres / self.band.stretch, np.diag(counts)
        if exchange is not None:
            information += exchange - np.diag(exchange.sum(axis=1))
        (weights, logs), shares = self.alternatives(x), self.smooth_shares()
        jacobian, logs = self.jacobian(x) * shares[:, None], logs * shares
        logs *= np.sqrt(weights)[:, None]  # a product with its own transpose takes half the work
        doubt = jacobian @ self.cov @ jacobian.T + logs.T @ logs
        return max(float((doubt * information).sum()), 1.0)

    @property
    def floor(self) -> float | None:
        """The white variance in `spectrum` that is due to the samples' own errors, once known."""
        return None

    def less_floor(self, spectrum: Spectrum) -> Spectrum:
        """The finished spectrum without that."""
        return spectrum

    # A model without lines leaves the rest as it is.

    def smooth_shares(self) -> Floats:
        """The share of each bin's density that the parameters set, and not a line's core."""
        return np.ones(len(self.bins.counts))

    def has_strong_lines(self) -> bool:
        """Whether a line would leak if a short pad had to join its ends."""
        return False

    def with_new_lines(self, evidence: Evidence) -> Self | None:
        """With the peaks that the evidence of the last refit shows; None if it shows none."""
        return None

    def with_measured_lines(self, evidence: Evidence) -> tuple[Self, float]:
        """With the power of each line measured anew, and the largest change of its log."""
        return self, 0.0

    def pruned(self) -> Self | None:
        """Without the peaks that have come to nothing; None if there is none."""
        return None


@dataclass(frozen=True, kw_only=True)
class NoiseModel(ABC):
    name: str | None = None  # prefixes the names of its parameters

    probe_factor: ClassVar[int] = 1  # times the usual number of probes, where those are cheap

    @property
    def label(self) -> str:
        return self.name or type(self).__name__.lower()

    @property
    def steady(self) -> "NoiseModel":
        """The model of the noise at a constant level."""
        return self

    @property
    def stationary(self) -> "NoiseModel":
        """The model of the spectrum alone: without drift, and without any `additions`."""
        return self

    @property
    def additions(self) -> "tuple[NoiseModel, ...]":
        """Its parts that bring data of their own; see `gapfit.noise.additions`."""
        return ()

    def addition(self, kind: type[Kind]) -> Kind | None:
        return next((part for part in self.additions if isinstance(part, kind)), None)

    def placed(self, series: Series) -> "tuple[NoiseModel, Series]":
        """With its data on the grid of a series; and that series with any gaps that those make."""
        return self, series

    def with_floor(self) -> "NoiseModel":
        """The model of this noise plus the errors of the samples; see `gapfit.noise.floor`."""
        return self

    def prefixed(self, row: str) -> str:
        return f"{self.name} {row}" if self.name else row

    def __add__(self, other: object) -> "NoiseModel":
        if not isinstance(other, NoiseModel):
            return NotImplemented
        if other.additions and self.steady is self and other.steady is other:
            return NotImplemented  # so that the other joins them
        raise ValueError(
            f"{self.label} and {other.label} cannot be added: a spline already holds white noise "
            "and a power law, so it adds only with Errors and Coupled; and Drifting goes round "
            "the whole sum"
        )

    @abstractmethod
    def first_bins(self, band: Band) -> Bins:
        """Where `first_fit` wants `keep`."""

    @abstractmethod
    def first_fit(self, band: Band, density: Floats, keep: Floats) -> NoiseFit:
        """Fit from nothing to a periodogram, of which each bin has kept the share `keep`."""
