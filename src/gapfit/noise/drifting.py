"""Noise whose level changes in time."""

from dataclasses import dataclass, field, replace

from gapfit.arrays import Floats
from gapfit.data.series import Series
from gapfit.noise.bins import Bins
from gapfit.noise.model import Band, NoiseFit, NoiseModel
from gapfit.noise.spline import Spline


@dataclass(frozen=True)
class Drifting(NoiseModel):
    """Noise of the `model`, times a level that changes in time, smoothly or by jumps."""

    model: NoiseModel = field(default_factory=Spline)

    def __post_init__(self) -> None:
        if not isinstance(self.model, NoiseModel) or self.model.steady is not self.model:
            raise ValueError(
                "Drifting takes a steady model from gapfit.noise, such as White() + PowerLaw(), "
                f"not {self.model!r}"
            )

    @property
    def label(self) -> str:
        return f"{self.name or 'drifting'} {self.model.label}"

    @property
    def steady(self) -> NoiseModel:
        return self.model

    @property
    def stationary(self) -> NoiseModel:
        return self.model.stationary

    @property
    def additions(self) -> tuple[NoiseModel, ...]:
        return self.model.additions

    def placed(self, series: Series) -> tuple[NoiseModel, Series]:
        model, series = self.model.placed(series)
        return replace(self, model=model), series

    def first_bins(self, band: Band) -> Bins:
        return self.model.first_bins(band)

    def first_fit(self, band: Band, density: Floats, keep: Floats) -> NoiseFit:
        return self.model.first_fit(band, density, keep)
