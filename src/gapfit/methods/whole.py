"""A method with only `fit(record, options)`, run to its end as one step of the inner loop."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

from gapfit.data.record import Record
from gapfit.fitting.estimate import Estimate
from gapfit.fitting.estimator import Iterate, IterationCount
from gapfit.methods.options import Options, Start


@dataclass(frozen=True, eq=False)
class WholeFit(Iterate):
    fit: Callable[[Record, Options], Estimate]
    options: Options
    count: IterationCount
    last: tuple[Record, Estimate] | None = None

    done = True

    def step(self, record: Record) -> Self:
        estimate = self.fit(record, self.options)
        self.count.iterations += estimate.iterations
        return replace(self, last=(record, estimate))

    def finished(self, record: Record) -> tuple[Self, Estimate]:
        assert self.last is not None
        return self, self.last[1]

    def resumed(self, record: Record) -> Self:
        assert self.last is not None
        before, estimate = self.last
        beta = estimate.beta if record.design is before.design else None
        return replace(self, options=replace(self.options, start=Start(beta, estimate)))
