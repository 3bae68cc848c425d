"""What a record shows of the spectrum at each frequency, and what it hides."""

from dataclasses import dataclass

from gapfit.arrays import Floats
from gapfit.covariance.score import SpectralScore


@dataclass(frozen=True, eq=False)
class ScoreStatistics:
    """The retained power of one iteration in its bins. Frequencies x are in cycles a record.

    A complete record has one independent Fourier amplitude to each cycle a record.
    """

    edges: Floats
    kept: Floats  # the amplitudes to a cycle a record that survive the gaps and the regression
    filled: Floats  # the same before the regression
    probes: float  # the number of probe vectors behind them

    @classmethod
    def of(cls, score: SpectralScore) -> "ScoreStatistics":
        stretch = score.band.stretch
        edges = (score.bins.edges - 0.5) / stretch
        return cls(edges, score.retained * stretch, score.retained_by_fill * stretch, score.probes)

    @property
    def x(self) -> Floats:
        return (self.edges[1:] + self.edges[:-1]) / 2
