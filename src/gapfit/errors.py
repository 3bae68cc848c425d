"""Messages that name an option, which the command spells as a flag and Python as a keyword."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import SupportsInt


class Phrase(ABC):
    """Words that depend on who reads them."""

    @abstractmethod
    def spell(self, *, flags: bool) -> str: ...

    def __str__(self) -> str:
        return self.spell(flags=False)

    def __format__(self, _: str) -> str:
        raise TypeError("formatting would lose the options: put this in a Message instead")


@dataclass(frozen=True)
class Option(Phrase):
    """An option, by its Python keyword."""

    name: str

    def spell(self, *, flags: bool) -> str:
        return "--" + self.name.replace("_", "-") if flags else f"{self.name}="


@dataclass(frozen=True)
class Either(Phrase):
    """Words for a thing that Python and the command do in different ways."""

    python: str
    command: str

    def spell(self, *, flags: bool) -> str:
        return self.command if flags else self.python


class Message(Phrase):
    """Text and options in a row. A user's own words stay text, whatever they look like."""

    def __init__(self, *parts: "Text") -> None:
        self.parts = parts

    def spell(self, *, flags: bool) -> str:
        return "".join(spell(part, flags=flags) for part in self.parts)


class Aside(Message):
    """A warning that casts no doubt on the coefficients or their errors."""


Text = str | Phrase


def spell(text: Text, *, flags: bool = False) -> str:
    """The text for a Python user, or with `flags` for a user of the command."""
    return text if isinstance(text, str) else text.spell(flags=flags)


class InputError(ValueError):
    """A fault in what the user gave."""

    def __init__(self, *parts: Text) -> None:
        self.message = Message(*parts)
        super().__init__(str(self.message))


class RowError(InputError):
    """A fault in the row at position `row`. The caller knows how to name that row to the user."""

    def __init__(self, cause: Text, row: SupportsInt) -> None:
        super().__init__(cause)
        self.row = int(row)


class TooLargeError(InputError, MemoryError):
    """Work that is refused because it cannot fit in memory."""


def cause_of(error: Exception) -> Text:
    """What an error says, with its options if it names any."""
    return error.message if isinstance(error, InputError) else str(error)


def explain(error: Exception, *, flags: bool = False) -> str:
    """Why a fit failed, in one line."""
    if isinstance(error, MemoryError) and not isinstance(error, TooLargeError):
        text = "there is not enough memory for this record" + f" ({error})" * bool(str(error))
        text += ": use a part of it, or average it to a lower rate"
    elif isinstance(error, OSError):
        text = f"{error.filename}: {error.strerror}" if error.filename else str(error)
    elif isinstance(error, ValueError):
        text = spell(cause_of(error), flags=flags)
    else:
        text = f"{type(error).__name__}: {error}"
    return " ".join(text.splitlines())


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Keep Python's warnings off the screen. The list has their texts once the block has ended."""
    texts: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("default", UserWarning)
        warnings.simplefilter("default", RuntimeWarning)
        yield texts
    distinct = dict.fromkeys(str(warning.message) for warning in caught)
    texts += [text for text in distinct if "missing from font" not in text]
