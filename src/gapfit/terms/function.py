"""The term for a user's function of time."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

from gapfit.data.series import Series
from gapfit.errors import Text
from gapfit.terms.formula import Formula, formula
from gapfit.terms.term import Term


@dataclass(frozen=True, eq=False, init=False)
class Function(Term):
    """`f(t, **parameters)`, as for `curve_fit`, with a starting value for each parameter.

    t holds the times of all the grid points: the numeric index, or with dates index / fs. Where a
    parameter is out of its range, `f` may raise or return NaN.
    """

    f: Callable[..., Any]
    start: Mapping[str, float]

    def __init__(
        self, f: Callable[..., Any], /, *, name: str | None = None, **start: float
    ) -> None:
        if not callable(f):
            raise ValueError(f"a Function needs a function f(t, **parameters), not {f!r}")
        if not start:
            raise ValueError(
                "a Function needs a starting value for each parameter, as in Function(f, tau=3.0); "
                "one with nothing to fit goes in Columns, or is taken off y"
            )
        for key, value in start.items():
            if not (isinstance(value, Real) and math.isfinite(value)):
                raise ValueError(f"the start of {key!r} must be a finite number, not {value!r}")
        for key, given in {"f": f, "start": start, "name": name}.items():
            object.__setattr__(self, key, given)

    def title(self) -> Text:
        starts = "".join(f", {key}={value:g}" for key, value in self.start.items())
        return f"Function({getattr(self.f, '__name__', 'f')}{starts})"

    def place(self, series: Series) -> Formula:
        return formula(self.f, self.start, series, self.title())
