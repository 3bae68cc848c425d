"""The named models, and their sums."""

from abc import abstractmethod
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from gapfit.arrays import Floats
from gapfit.fourier import frequencies
from gapfit.noise.autoregression import AutoregressiveSpectrum
from gapfit.noise.bins import Bins
from gapfit.noise.floor import ROW
from gapfit.noise.levinson import autocovariance, predict, step_down, step_up
from gapfit.noise.model import Band, NoiseModel
from gapfit.noise.named.fit import NamedFit, plain_bins
from gapfit.noise.named.form import Form, Row
from gapfit.noise.named.spectrum import PowerLawSpectrum
from gapfit.noise.spectrum import Spectrum, evaluate
from gapfit.noise.tabulated import TabulatedSpectrum

STEEPEST = 3.0  # fitted index; from there a trend has no finite error
_STEEPEST_GIVEN = 6.0
_MOST_ORDER = 32
_SHARPEST = 8.0  # the inverse tanh of a reflection coefficient, which is then 2e-7 from 1
_FARTHEST = 60.0  # e-folds from its start, for a function's parameter
_TABLE_POINTS, _TABLE_DEPTH = 8192, 1e-5  # of a function's table, and its first x


class Named(NoiseModel):
    """A model that adds with others of its kind."""

    probe_factor = 2  # their noise must stay a small share of each quoted parameter's error

    @property
    @abstractmethod
    def parts(self) -> "tuple[Single, ...]": ...

    def __add__(self, other: object) -> NoiseModel:
        if not isinstance(other, Named):
            return super().__add__(other)
        return Sum(self.parts + other.parts)

    def with_floor(self) -> NoiseModel:
        return Sum((*self.parts, _Floor()))

    def first_bins(self, band: Band) -> Bins:
        return plain_bins(band)

    def first_fit(self, band: Band, density: Floats, keep: Floats) -> NamedFit:
        for part in self.parts:
            part.check(frequencies(band.size, band.fs)[1:])
        return NamedFit.first(Form(self.parts, band.fs), band, density, keep)


@dataclass(frozen=True)
class Sum(Named):
    """What `+` makes of named models."""

    summands: "tuple[Single, ...]"

    def __post_init__(self) -> None:
        form = Form(self.parts, 1.0)
        names = Counter(row.name for row in form.rows(np.ones((1, len(form.low))), 1.0))
        if clashes := [name for name, count in names.items() if count > 1]:
            raise ValueError(
                f"two parts of the noise both have a parameter {clashes[0]!r}: tell them apart "
                "with name=, as in PowerLaw(1, name='flicker') + PowerLaw(2, name='walk')"
            )

    @property
    def parts(self) -> "tuple[Single, ...]":
        return self.summands

    @property
    def label(self) -> str:
        return " + ".join(part.label for part in self.parts)


class Single(Named):
    """A `Part` of a form; by default one with a variance and no other parameter."""

    scaled: ClassVar[bool] = True

    @property
    def parts(self) -> "tuple[Single, ...]":
        return (self,)

    def limits(self) -> list[tuple[float, float]]:
        return []

    def starts(self, density: Floats) -> list[Floats]:
        return [np.zeros(len(self.limits()))]

    def check(self, f: Floats) -> None:
        """Refuse to start if it is no density at these frequencies."""

    @abstractmethod
    def shape(self, free: Floats, f: Floats, fs: float) -> Floats: ...

    @abstractmethod
    def rows(self, variances: Floats, free: Floats, years: float | None) -> list[Row]: ...

    @abstractmethod
    def spectrum(self, variance: float, free: Floats, band: Band, *, kept: bool) -> Spectrum: ...


@dataclass(frozen=True)
class White(Single):
    """Independent samples of one variance. Its row `white` is their rms."""

    def shape(self, free: Floats, f: Floats, fs: float) -> Floats:
        return np.full((1, len(f)), 2 / fs)

    def rows(self, variances: Floats, free: Floats, years: float | None) -> list[Row]:
        return [Row("white", np.sqrt(variances), 2, "{}")]

    def spectrum(self, variance: float, free: Floats, band: Band, *, kept: bool) -> Spectrum:
        return PowerLawSpectrum(variance, 0.0, band.fs)


class _Floor(White):
    """The samples' own errors. It is the last part, and `NamedFit` gives its row a unit."""

    def rows(self, variances: Floats, free: Floats, years: float | None) -> list[Row]:
        return [Row(ROW, np.sqrt(variances), 2)]


@dataclass(frozen=True)
class PowerLaw(Single):
    """A PSD of (2 amplitude² / fs) (2 sin(πf / fs))^−index: 1 is flicker noise, 2 a random walk.

    The index is fitted, between −3 and 3, unless it is given.
    """

    index: float | None = None

    def __post_init__(self) -> None:
        index = self.index
        if index is not None and not (_is(index, Real) and abs(index) <= _STEEPEST_GIVEN):
            raise ValueError(
                f"index must be a number from -6 to 6, or None to fit it, not {index!r}"
            )

    @property
    def label(self) -> str:
        return self.name or "powerlaw" + ("" if self.index is None else f":{self.index:g}")

    def limits(self) -> list[tuple[float, float]]:
        return [(-STEEPEST, STEEPEST)] if self.index is None else []

    def starts(self, density: Floats) -> list[Floats]:
        if self.index is not None:
            return super().starts(density)
        # Beside white noise a search cannot pass through 0, so it must begin on the right side.
        half = len(density) // 2
        rising = density[half:].mean() > density[1:half].mean()
        return [np.array([index]) for index in (1.0, 2.0, -1.0)[: 2 + rising]]

    def _indices(self, free: Floats) -> Floats:
        return free[..., :1] if self.index is None else np.full((1,) * free.ndim, float(self.index))

    def shape(self, free: Floats, f: Floats, fs: float) -> Floats:
        return (2 / fs) * np.exp(-self._indices(free) * np.log(2 * np.sin(f * (np.pi / fs))))

    def rows(self, variances: Floats, free: Floats, years: float | None) -> list[Row]:
        index, rms = self._indices(free)[:, 0], np.sqrt(variances)
        rows = [Row("spectral_index", index)] if self.index is None else []
        rows.append(Row("amplitude", rms, 2, "{}"))
        if years is not None:
            exponent = "(index/4)" if self.index is None else f"{self.index / 4:g}"
            rows.append(
                Row("geodetic_amplitude", rms / years ** (index / 4), 2, "{}/yr^" + exponent)
            )
        return rows

    def spectrum(self, variance: float, free: Floats, band: Band, *, kept: bool) -> Spectrum:
        return PowerLawSpectrum(variance, float(self._indices(free)[0]), band.fs)


@dataclass(frozen=True)
class Autoregression(Single):
    """x[t] = ar1 x[t − 1] + … + e[t], which is stationary; `driving` is the rms of e."""

    order: int

    def __post_init__(self) -> None:
        if not (_is(self.order, Integral) and 1 <= self.order <= _MOST_ORDER):
            raise ValueError(
                f"order must be a whole number from 1 to {_MOST_ORDER}, not {self.order!r}; "
                "a richer spectrum wants Spline(), or the method karma"
            )

    @property
    def label(self) -> str:
        return self.name or f"ar:{self.order}"

    def limits(self) -> list[tuple[float, float]]:
        return [(-_SHARPEST, _SHARPEST)] * self.order

    def starts(self, density: Floats) -> list[Floats]:
        """Yule and Walker's; and that of the peaks alone, in case another part is the floor."""
        starts, relative = [], density / density.mean()
        for power in (relative, relative**2):
            found = step_down(predict(autocovariance(power, self.order))[0])
            found = np.append(found, np.zeros(self.order - len(found)))
            starts.append(np.clip(np.arctanh(found), 1 - _SHARPEST, _SHARPEST - 1))
        return starts

    @staticmethod
    def _taps(free: Floats) -> Floats:
        return np.array([step_up(reflections) for reflections in np.tanh(free)])

    def shape(self, free: Floats, f: Floats, fs: float) -> Floats:
        angles, taps = np.outer(np.arange(self.order + 1), f * (2 * np.pi / fs)), self._taps(free)
        return (2 / fs) / ((taps @ np.cos(angles)) ** 2 + (taps @ np.sin(angles)) ** 2)

    def rows(self, variances: Floats, free: Floats, years: float | None) -> list[Row]:
        lags = [Row(f"ar{lag}", -tap) for lag, tap in enumerate(self._taps(free).T) if lag]
        return [*lags, Row("driving", np.sqrt(variances), 2, "{}")]

    def spectrum(self, variance: float, free: Floats, band: Band, *, kept: bool) -> Spectrum:
        return AutoregressiveSpectrum(-self._taps(free[None])[0, 1:], variance, band.fs)


@dataclass(frozen=True, init=False)
class Function(Single):
    """The one-sided `psd(f, **parameters)`, from these starting values. All must be positive."""

    scaled: ClassVar[bool] = False
    psd: Callable[..., Any]
    start: tuple[tuple[str, float], ...]

    def __init__(
        self, psd: Callable[..., Any], /, *, name: str | None = None, **start: float
    ) -> None:
        if not callable(psd):
            raise ValueError(f"psd must be a function of frequency, not {type(psd).__name__}")
        if not start:
            raise ValueError(
                "give each parameter of the function its starting value, as in "
                "Function(psd, level=1); a known spectrum goes in psd=, with method='gls'"
            )
        for key, value in start.items():
            if not (_is(value, Real) and 0 < value < np.inf):
                raise ValueError(
                    f"the parameter {key} must start positive and finite, not {value!r}"
                )
        vars(self).update(psd=psd, name=name, start=tuple(start.items()))

    def limits(self) -> list[tuple[float, float]]:
        return [(-_FARTHEST, _FARTHEST)] * len(self.start)

    def _values(self, free: Floats) -> dict[str, Any]:
        pairs = zip(self.start, np.exp(free).T, strict=True)
        return {key: value * factor for (key, value), factor in pairs}

    def check(self, f: Floats) -> None:
        at_start = _Bound(self.psd, dict(self.start))
        # A line may have no power far from its peak, where another part has.
        evaluate(lambda f: np.where((values := at_start(f)) == 0, 1.0, values), f)

    def shape(self, free: Floats, f: Floats, fs: float) -> Floats:
        shapes = np.array([_Bound(self.psd, self._values(row))(f) for row in free])
        return np.where(shapes >= 0, shapes, np.nan)

    def rows(self, variances: Floats, free: Floats, years: float | None) -> list[Row]:
        return [Row(key, values, 1) for key, values in self._values(free).items()]

    def spectrum(self, variance: float, free: Floats, band: Band, *, kept: bool) -> Spectrum:
        bound = _Bound(self.psd, self._values(free))
        if not kept:
            return bound
        even = frequencies(max(band.longest, 2 * _TABLE_POINTS), band.fs)[1:]
        f = np.union1d(even, np.geomspace(_TABLE_DEPTH * band.resolution, even[-2], _TABLE_POINTS))
        with np.errstate(all="ignore"):
            values = bound(f)
        # So far below the band, a sound formula may overflow or round to zero.
        usable = np.isfinite(values) & ((values > 0) | (f >= even[0]))
        usable &= np.diff(np.log(f), prepend=-np.inf) > 1e-12
        return TabulatedSpectrum(f[usable], np.maximum(values[usable], np.finfo(float).tiny))


@dataclass(frozen=True, eq=False)
class _Bound(Spectrum):
    psd: Callable[..., Any]
    values: dict[str, Any]

    def __call__(self, f: ArrayLike) -> Floats:
        density = np.asarray(self.psd(np.array(f, np.float64), **self.values))
        return np.broadcast_to(density, np.shape(f)) if density.ndim == 0 else density


def _is(value: object, kind: type) -> bool:
    return isinstance(value, kind) and not isinstance(value, bool)
