"""A term is what a user asks for. Placed on a series, it becomes a block of named columns."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from typing import ClassVar

from gapfit.arrays import Floats, Integers
from gapfit.data.series import Series
from gapfit.errors import Text
from gapfit.terms.quantities import Stated

Positions = Integers | Floats  # slots, or their true places where the sampling was shifted


@dataclass(frozen=True, eq=False, kw_only=True)
class Block(ABC):
    """Columns as plain data, with times counted in slots, so that a saved fit can hold them."""

    by_slot: ClassVar[bool] = False  # whether it takes slots, and not their shifted places

    names: tuple[str, ...]
    units: tuple[str, ...]
    notes: tuple[Text, ...] = ()  # what placing the term had to assume

    @abstractmethod
    def columns(self, slots: Positions) -> Floats:
        """(slots, names), also for slots past the record's end. NaN where unknown."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Term(ABC):
    name: str | None = None

    @abstractmethod
    def place(self, series: Series) -> Block | None:
        """The term's columns on the axis of a series, if it has any."""

    def title(self) -> Text:
        """The term as its user wrote it, for a message."""
        given = [getattr(self, field.name) for field in fields(self)]
        if stated := [value.title for value in given if isinstance(value, Stated)]:
            return stated[0]
        arguments = (
            f"{field.name}={value!r}"
            for field, value in zip(fields(self), given, strict=True)
            if field.repr and value is not field.default
        )
        return f"{type(self).__name__}({', '.join(arguments)})"


def per(unit: str, other: str) -> str:
    """The unit of y over another."""
    return f"{unit}/{other}" if unit else f"per {other}"
