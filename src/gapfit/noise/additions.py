"""Parts of the noise that bring data of their own."""

from typing import ClassVar

from gapfit.data.record import Record
from gapfit.noise.model import NoiseModel, Role
from gapfit.noise.spline import Spline
from gapfit.noise.state import FittedNoise, NoiseState


class Addition(NoiseModel):
    """It adds to a spline or to named models, and alone implies the spline.

    `placed` must put its data on the grid, and `start_beside` must use them.
    """

    role: ClassVar[Role] = Role.ADDITION
    probe_factor: ClassVar[int] = 1

    def start(self, record: Record, guess: FittedNoise | None) -> NoiseState:
        return self.start_beside(Spline(), record, guess)
