"""A fit that is ready to run, whether Python or the command posed it."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from gapfit.inference.estimate import Options
from gapfit.inference.result import Result, run
from gapfit.record.record import Record
from gapfit.terms.model import Model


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


def solve_each(problems: Sequence[Problem]) -> list[Result | Exception]:
    """The result of each, or why it has none."""
    return [_attempt(problem) for problem in problems]


def _attempt(problem: Problem) -> Result | Exception:
    try:
        return problem.solve()
    except Exception as error:  # a user's function may raise anything
        return error
