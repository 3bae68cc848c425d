"""The state of a fit of one or more series, and the searches that revise it."""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import Any, Self

from gapfit.arrays import Floats
from gapfit.data.record import Record
from gapfit.fitting.estimate import Fitted
from gapfit.fitting.estimator import Estimator, Iterate
from gapfit.fitting.inner import converge
from gapfit.fitting.nonlinear.step import Minimum
from gapfit.terms.block import Block
from gapfit.terms.model import Model


@dataclass(frozen=True, eq=False)
class SeriesState:
    """One series: its terms, its window and its parameters, as the inner loop last left them."""

    estimator: Estimator
    fit: Fitted
    iterate: Iterate | None  # None if the estimator has yet to begin
    minimum: Minimum | None
    found: dict[Any, Block] = field(default_factory=dict)  # by candidate; they end the model
    pending: tuple[Record, Model] | None = None  # what a search wants fitted next

    @classmethod
    def first(cls, record: Record, model: Model, estimator: Estimator) -> Self:
        return cls(estimator, *converge(record, model, estimator))

    def refitted(self) -> Self:
        """Return the state with whatever is pending fitted, from the present parameters."""
        if self.pending is None:
            return self
        fit, iterate, minimum = converge(*self.pending, self.estimator, self.iterate)
        return replace(self, fit=fit, iterate=iterate, minimum=minimum, pending=None)

    def with_values(self, y: Floats) -> Self:
        return replace(self, pending=(self.fit.record.with_values(y), self.fit.model))

    def with_model(self, model: Model) -> Self:
        return replace(self, pending=(model.record(self.fit.record.series), model))

    def with_found(self, found: dict[Any, Block]) -> Self:
        given = self.given_model
        model = replace(given, blocks=(*given.blocks, *found.values()))
        return replace(self.with_model(model), found=found)

    def with_estimator(self, estimator: Estimator) -> Self:
        if estimator is self.estimator:
            return self
        pending = self.pending or (self.fit.record, self.fit.model)
        return replace(self, estimator=estimator, iterate=None, pending=pending)

    @property
    def given_model(self) -> Model:
        """The model without what was found."""
        blocks = self.fit.model.blocks
        return replace(self.fit.model, blocks=blocks[: len(blocks) - len(self.found)])

    @property
    def keys(self) -> tuple[Hashable, ...]:
        """The candidate of each of the last columns."""
        return tuple(key for key, block in self.found.items() for _ in block.names)

    def columns(self, candidate: Hashable) -> list[int]:
        first = len(self.fit.record.names) - len(self.keys)
        return [first + k for k, key in enumerate(self.keys) if key == candidate]


State = tuple[SeriesState, ...]


def with_series(state: State, index: int, series: SeriesState) -> State:
    return (*state[:index], series, *state[index + 1 :])


class Search(ABC):
    """Revises what the inner loop takes as given: a window, a list of terms, or a minimum."""

    @abstractmethod
    def propose(self, state: State) -> State | None:
        """Return the state with changes pending, or None if the search accepts it as it is."""

    @abstractmethod
    def annotate(self, state: State, fits: list[Fitted]) -> None:
        """Give the `fits` of the last state what was found, and the uncertainty that it leaves."""
