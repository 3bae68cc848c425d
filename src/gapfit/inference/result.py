"""An estimate with all that it was made from, and what follows from those on demand."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

from gapfit.arrays import Floats
from gapfit.covariance import Covariance, predictor_for
from gapfit.covariance.kalman import whiten
from gapfit.fourier import use_threads
from gapfit.inference.estimate import Estimate, Options
from gapfit.inference.filling import fill, fill_std
from gapfit.inference.likelihood import Likelihood, restricted
from gapfit.inference.nonlinear import settle
from gapfit.inference.outliers import Cuts, clip
from gapfit.noise.spectrum import Predictor
from gapfit.record.record import Record
from gapfit.terms.model import Model
from gapfit.terms.sinusoid import Wave, amplitude_and_phase


@dataclass(frozen=True, eq=False)
class Result:
    record: Record  # without any outliers that were cut
    model: Model
    estimate: Estimate
    cuts: Cuts | None = None
    threads: int = 1

    @property
    def residuals(self) -> Floats:
        return self.record.y - self.record.signal(self.estimate.beta)

    @cached_property
    def predictor(self) -> Predictor:
        record, estimate = self.record, self.estimate
        with use_threads(self.threads):
            return predictor_for(estimate.spectrum, record.observed, record.fs, estimate.bars)

    @cached_property
    def whitened(self) -> Floats:
        with use_threads(self.threads):
            return whiten(self.estimate.steadied(self.residuals), self.predictor)

    @cached_property
    def filled(self) -> Floats:
        with use_threads(self.threads):
            return fill(self.record, self.estimate)

    @cached_property
    def filled_std(self) -> Floats:
        with use_threads(self.threads):
            return fill_std(self.record, self.estimate)

    @cached_property
    def covariance(self) -> Covariance:
        """That of the likelihood."""
        return self.estimate.covariance(self.record, fine=True)

    @cached_property
    def likelihood(self) -> Likelihood:
        with use_threads(self.threads):
            return restricted(self.record, self.estimate, self.covariance)

    def sinusoids(self) -> dict[str, dict[str, Any]]:
        """By name: the frequency, the amplitude and the phase, with errors, and the epoch."""
        beta, cov, errors = self.estimate.beta, self.estimate.cov, self.estimate.stderr
        return {
            block.label: {
                "frequency": block.cycles * self.record.fs,
                "frequency_stderr": float(errors[rows][2:].sum()),  # a third row, if it is free
                **amplitude_and_phase(beta[rows][:2], cov[rows, rows][:2, :2]),
                "epoch": block.epoch,
            }
            for block, rows in self.model.parts()
            if isinstance(block, Wave)
        }


def run(method: str, record: Record, model: Model, options: Options, threads: int = 1) -> Result:
    """Fit a record whose design is that of `model`."""
    fit = partial(settle, method, options=options)
    with use_threads(threads):
        if model.clip is None:
            return Result(*fit(record, model), None, threads)
        last, cuts = clip(record, model, fit, model.clip)
        return Result(*last, cuts, threads)
