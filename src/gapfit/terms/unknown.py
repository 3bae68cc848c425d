"""Terms that are searched for. `gapfit.fitting.search` does the work."""

from dataclasses import dataclass
from numbers import Real
from typing import ClassVar

from gapfit.data.series import Series
from gapfit.terms.term import Term

MOST_FALSE_ALARM = 0.5


@dataclass(frozen=True, eq=False)
class Unknown(Term):
    false_alarm: float = 0.01

    def __post_init__(self) -> None:
        chance = self.false_alarm
        if not (isinstance(chance, Real) and 0 < chance <= MOST_FALSE_ALARM):
            raise ValueError(
                f"false_alarm must be a chance above 0 and at most {MOST_FALSE_ALARM}, not "
                f"{chance!r}; 0.01 is usual"
            )

    def place(self, series: Series) -> None:
        return None

    def prefixed(self, row: str) -> str:
        return f"{self.name} {row}" if self.name else row


@dataclass(frozen=True, eq=False)
class UnknownChanges(Unknown):
    shape: ClassVar[str]


@dataclass(frozen=True, eq=False)
class UnknownSteps(UnknownChanges):
    """Changes of level at unknown times. `Fit.found` lists them.

    `false_alarm` is the chance of any false find in a record. Where a change of slope explains the
    steps better, a ramp is fitted and listed in their place.
    """

    shape = "step"


@dataclass(frozen=True, eq=False)
class UnknownRamps(UnknownChanges):
    """Changes of slope at unknown times. `Fit.found` lists them.

    `false_alarm` is the chance of any false find in a record. Where a change of level explains the
    ramps better, a step is fitted and listed in their place.
    """

    shape = "ramp"


@dataclass(frozen=True, eq=False)
class UnknownSinusoids(Unknown):
    """Sinusoids of unknown frequencies. `Fit.found` and `Fit.sinusoids` list them.

    `false_alarm` is the chance of any false find in a record.
    """


SEARCHES = {"steps": UnknownSteps, "ramps": UnknownRamps, "periods": UnknownSinusoids}


def searches_among(terms: list[Term]) -> tuple[Unknown, ...]:
    searches = tuple(term for term in terms if isinstance(term, Unknown))
    for kind in SEARCHES.values():
        if sum(isinstance(term, kind) for term in searches) > 1:
            raise ValueError(f"the design holds {kind.__name__} twice: give only one")
    return searches
