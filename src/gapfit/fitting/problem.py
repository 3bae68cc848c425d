"""A fit that is ready to run, whether Python or the command posed it."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from gapfit.data.limits import require_room
from gapfit.data.record import Record
from gapfit.errors import Either, InputError
from gapfit.fitting.estimate import Options
from gapfit.fitting.result import Result, run, run_jointly
from gapfit.noise import Errors
from gapfit.noise.coupled import Coupled
from gapfit.noise.model import NoiseModel
from gapfit.terms.model import Model
from gapfit.terms.unknown import UnknownSteps


@dataclass(frozen=True, eq=False)
class Problem:
    method: str
    record: Record
    model: Model
    options: Options
    threads: int = 1
    given: set[str] = field(default_factory=set)  # options that the method may not use

    def solve(self) -> Result:
        return run(self.method, self.record, self.model, self.options, self.threads)


def require_room_to_fit(method: str, samples: int, columns: int, noise: object = None) -> None:
    """Refuse a fit that cannot have the memory that it needs."""
    work = str(method)
    if isinstance(noise, NoiseModel):
        if noise.addition(Errors) or noise.addition(Coupled):
            work = "reml, with errors or witnesses"
        elif noise.steady is not noise:
            work = "reml, drifting"
    require_room(work, samples, columns, doing=f"fitting by {method}")


def solve_each(problems: Sequence[Problem]) -> list[Result | Exception]:
    """The result of each, or why it has none. Those that search for steps share their times."""
    stepping = [p for p in problems if any(isinstance(s, UnknownSteps) for s in p.model.searches)]
    shared = dict(zip(stepping, _together(stepping), strict=True))
    return [shared.get(problem) or _attempt([problem])[0] for problem in problems]


def _together(problems: list[Problem]) -> Sequence[Result | Exception]:
    outcomes = _attempt(problems) if problems else []
    if len(problems) < 2 or not isinstance(outcomes[0], Exception):
        return outcomes
    # Those that fail alone too are to blame, and the others are searched without them.
    alone = {problem: _attempt([problem])[0] for problem in problems}
    sound = [problem for problem in problems if isinstance(alone[problem], Result)]
    if len(sound) == len(problems):
        return outcomes
    return list((alone | dict(zip(sound, _together(sound), strict=True))).values())


def _attempt(problems: list[Problem]) -> Sequence[Result | Exception]:
    first = problems[0]
    try:
        if any(p.method != first.method or not _same_grid(p, first) for p in problems[1:]):
            raise InputError(
                "series that share the times of steps need one time axis and one method: ",
                Either("put them in one DataFrame, or drop joint=", "give --separate"),
            )
        records, models, options = zip(
            *((p.record, p.model, p.options) for p in problems), strict=True
        )
        return run_jointly(first.method, records, models, options, first.threads)
    except Exception as error:  # a user's function may raise anything
        return [error] * len(problems)


def _same_grid(one: Problem, other: Problem) -> bool:
    ours, theirs = one.record.axis, other.record.axis
    if (ours.size, ours.dated) != (theirs.size, theirs.dated):
        return False
    ends = np.array([0, ours.size - 1])
    return bool(np.abs(theirs.positions(ours.times(ends)) - theirs.places(ends)).max() < 0.5)
