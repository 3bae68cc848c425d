"""A term as it lies on a series: a block of named columns."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from gapfit.arrays import Floats, Integers
from gapfit.errors import Text

Positions = Integers | Floats  # grid points, or their true places where the sampling was shifted


@dataclass(frozen=True, eq=False, kw_only=True)
class Block(ABC):
    """Columns as plain data, with times counted in grid points, so that a saved fit can hold
    them."""

    by_grid_point: ClassVar[bool] = (
        False  # whether it takes grid points, and not their shifted places
    )

    names: tuple[str, ...]
    units: tuple[str, ...]
    notes: tuple[Text, ...] = ()  # what placing the term had to assume

    @abstractmethod
    def columns(self, grid_points: Positions) -> Floats:
        """(grid points, names), also for grid points past the record's end. NaN where unknown."""
