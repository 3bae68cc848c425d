"""Parts of the noise that bring data of their own, and their sums with a model of the spectrum."""

from dataclasses import dataclass, replace

from gapfit.arrays import Floats
from gapfit.data.series import Series
from gapfit.noise.bins import Bins
from gapfit.noise.model import Band, NoiseFit, NoiseModel
from gapfit.noise.spline import Spline


class _Joining(NoiseModel):
    @property
    def stated(self) -> NoiseModel | None:
        """The model of the spectrum, unless that is only implied."""
        return None

    @property
    def stationary(self) -> NoiseModel:
        return self.stated or Spline()

    @property
    def probe_factor(self) -> int:  # type: ignore[override]
        return self.stationary.probe_factor

    def __add__(self, other: object) -> NoiseModel:
        if not isinstance(other, NoiseModel) or other.steady is not other:
            return super().__add__(other)
        return _join(self, other)

    def __radd__(self, other: object) -> NoiseModel:
        return _join(other, self) if isinstance(other, NoiseModel) else NotImplemented

    def first_bins(self, band: Band) -> Bins:
        return self.stationary.first_bins(band)

    def first_fit(self, band: Band, density: Floats, keep: Floats) -> NoiseFit:
        return self.stationary.first_fit(band, density, keep)


class Addition(_Joining):
    """It adds to a spline or to named models, and alone implies the spline.

    `placed` must put its data on the grid, and a fit finds it by `NoiseModel.addition`.
    """

    @property
    def additions(self) -> tuple[NoiseModel, ...]:
        return (self,)


@dataclass(frozen=True, eq=False)
class Extended(_Joining):
    """What `+` makes of additions and any model of the spectrum."""

    model: NoiseModel | None
    parts: tuple[NoiseModel, ...]

    @property
    def stated(self) -> NoiseModel | None:
        return self.model

    @property
    def additions(self) -> tuple[NoiseModel, ...]:
        return self.parts

    @property
    def label(self) -> str:
        return " + ".join(part.label for part in (self.stationary, *self.parts))

    def placed(self, series: Series) -> tuple[NoiseModel, Series]:
        parts = []
        for part in self.parts:
            part, series = part.placed(series)
            parts.append(part)
        return replace(self, parts=tuple(parts)), series


def _join(first: NoiseModel, second: NoiseModel) -> Extended:
    one, other = (part.stated if isinstance(part, _Joining) else part for part in (first, second))
    for part in second.additions:
        if first.addition(type(part)) is not None:
            raise ValueError(f"the noise holds {type(part).__name__} twice: give only one")
    model = one + other if one and other else one or other
    return Extended(model, first.additions + second.additions)
