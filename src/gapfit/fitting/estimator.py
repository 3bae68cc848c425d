"""What the inner loop asks of a method. A method sees only linear problems."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

from gapfit.data.record import Record
from gapfit.fitting.estimate import Estimate


@dataclass
class IterationCount:
    """Counts the iterations of all the fits and refits of one series."""

    progress: Callable[[str], None] | None = None
    iterations: int = 0

    def say(self, text: str) -> None:
        if self.progress:
            self.progress(text)


class Iterate(ABC):
    """A method between two steps. Each step returns the next iterate."""

    @property
    @abstractmethod
    def done(self) -> bool:
        """Whether it has settled on the present record, or given up."""

    @abstractmethod
    def step(self, record: Record) -> Self: ...

    @abstractmethod
    def finished(self, record: Record) -> tuple[Self, Estimate]:
        """Return the estimate of an iterate that is `done`."""

    @abstractmethod
    def resumed(self, record: Record) -> Self:
        """Return the iterate from which to go on, now that the terms or the window have changed."""

    def described(self, record: Record, estimate: Estimate) -> Estimate:
        """Add to its last estimate what only a user needs, and no refit."""
        return estimate


@dataclass(frozen=True, eq=False)
class Estimator:
    """A method with its options."""

    start: Callable[[Record], Iterate]
    learns_noise: bool  # False if it is told the spectrum
