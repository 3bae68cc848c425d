"""Candidates for a search's finds, and the fit of one series with some of them in its design."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from gapfit.data.record import SPARE_SAMPLES, Record
from gapfit.fitting.search.scores import Scores
from gapfit.fourier import LONG_RECORD
from gapfit.terms.model import Model
from gapfit.terms.term import Block

if TYPE_CHECKING:
    from gapfit.fitting.result import Result

MOST_FINDS = 100

Fitter = Callable[[Record, Model], "Result"]  # of a record whose design is that of the model


@dataclass(frozen=True, order=True)
class StepAt:
    slot: int  # the first that any series has observed after it


@dataclass(frozen=True)
class WaveAt:
    series: int
    cycles: float  # a slot


Candidate = StepAt | WaveAt


@dataclass(frozen=True, eq=False)
class Trial:
    result: "Result"
    blocks: dict[Candidate, Block]  # they end the model

    @cached_property
    def keys(self) -> tuple[Candidate, ...]:
        """The candidate of each of the last columns."""
        return tuple(key for key, block in self.blocks.items() for _ in block.names)

    def columns(self, candidate: Candidate) -> list[int]:
        first = len(self.result.record.names) - len(self.keys)
        return [first + k for k, key in enumerate(self.keys) if key == candidate]

    @property
    def is_dear(self) -> bool:
        """Whether a fit with a candidate may cost many times one without, on a longer circle."""
        return self.result.record.y.size > LONG_RECORD

    @cached_property
    def scores(self) -> Scores:
        record, estimate = self.result.record, self.result.estimate
        return Scores.of(record, estimate.beta, estimate.covariance(record, fine=False), self.keys)

    def with_blocks(self, blocks: dict[Candidate, Block]) -> Model:
        """The model with these in place of its own candidates."""
        model = self.result.model
        given = model.blocks[: len(model.blocks) - len(self.blocks)]
        return replace(model, blocks=(*given, *blocks.values()), clip=None)


def room(record: Record) -> int:
    """The further columns that a record could take."""
    return int(np.count_nonzero(record.observed)) - len(record.names) - SPARE_SAMPLES


class Search(ABC):
    """One kind of candidate, in the series that ask for it. Each method gets a trial of all."""

    false_alarm: float
    most: int  # finds

    @abstractmethod
    def owns(self, candidate: Candidate) -> bool: ...

    @abstractmethod
    def blocks(
        self, series: int, record: Record, held: Sequence[Candidate]
    ) -> dict[Candidate, Block]:
        """The columns that this series gets for those of the candidates that are the search's."""

    @abstractmethod
    def propose(
        self, trials: Sequence[Trial], held: Sequence[Candidate]
    ) -> tuple[list[Candidate], list[Candidate]]:
        """Those that it holds, each moved to its best place; and new ones that are worth a fit."""

    @abstractmethod
    def trials(self, trials: Sequence[Trial]) -> Callable[[float], float]:
        """The independent chances that noise has to pass a χ²."""

    def dof(self, series: int, trial: Trial, candidate: Candidate, chi2: float) -> float:
        """Of the variance behind a candidate's χ² in one series."""
        return float(trial.result.estimate.dof[trial.columns(candidate)].min())

    def finished(self, block: Block, record: Record) -> Block:
        """One of its `blocks`, as the last fit has it."""
        return block
