"""An estimate with all that it was made from, and what follows from those on demand."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from gapfit.arrays import Floats
from gapfit.covariance import Covariance
from gapfit.covariance.kalman import whiten
from gapfit.data.limits import is_long, require_more_room
from gapfit.data.record import Record
from gapfit.fitting.estimate import Estimate, Options
from gapfit.fitting.filling import fill, fill_std
from gapfit.fitting.likelihood import Likelihood, restricted
from gapfit.fitting.nonlinear import settle
from gapfit.fitting.outliers import Cuts, clip
from gapfit.fitting.search.driver import Fitters, search
from gapfit.fitting.search.findings import Findings
from gapfit.fitting.search.scan import Scanner
from gapfit.fitting.search.trial import Fitter
from gapfit.fitting.whitening import predictor_of
from gapfit.fourier import release_plans
from gapfit.methods import METHODS
from gapfit.noise.spectrum import Predictor
from gapfit.terms.model import Model
from gapfit.terms.sinusoid import Wave, amplitude_and_phase
from gapfit.threads import use_threads


@dataclass(frozen=True, eq=False)
class Result:
    record: Record  # without any outliers that were cut
    model: Model
    estimate: Estimate
    cuts: Cuts | None = None
    threads: int = 1
    findings: Findings | None = None  # if the terms held a search

    def copied(self) -> "Result":
        """With arrays of its own. A fit borrows the user's, to leave the room to its solver."""
        record = self.record.copied()
        return replace(self, record=record, model=self.model.sharing(record.design))

    def require_room(self, work: str, doing: str) -> None:
        require_more_room(work, self.record.y.size, len(self.record.names), doing)

    @property
    def residuals(self) -> Floats:
        return self.record.residuals(self.estimate.beta, missing=np.nan)

    @cached_property
    def predictor(self) -> Predictor:
        record, estimate = self.record, self.estimate
        with use_threads(self.threads):
            return predictor_of(record, estimate.spectrum, estimate.bars)

    @cached_property
    def whitened(self) -> Floats:
        with use_threads(self.threads):
            return whiten(self.estimate.own_noise(self.residuals), self.predictor)

    @cached_property
    def filled(self) -> Floats:
        self.require_room("filling", "filling the gaps")
        with use_threads(self.threads):
            return fill(self.record, self.estimate)

    @cached_property
    def filled_std(self) -> Floats:
        self.require_room("solving", "finding the errors of the fills")
        with use_threads(self.threads):
            return fill_std(self.record, self.estimate)

    @cached_property
    def covariance(self) -> Covariance:
        """That of the likelihood."""
        self.require_room("gls", "the likelihood")
        return self.estimate.covariance(self.record, fine=True)

    @cached_property
    def likelihood(self) -> Likelihood:
        with use_threads(self.threads):
            return restricted(self.record, self.estimate, self.covariance)

    @cached_property
    def scanner(self) -> Scanner:
        self.require_room("solving", "a scan")
        return Scanner(self.record, self.estimate)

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
    return run_jointly(method, [record], [model], [options], threads)[0]


def run_jointly(
    method: str,
    records: Sequence[Record],
    models: Sequence[Model],
    options_list: Sequence[Options],
    threads: int = 1,
) -> list[Result]:
    """Fit series that lie on one time axis. They share the times of any unknown steps."""
    with use_threads(threads):
        if not any(model.searches for model in models):
            given = zip(options_list, records, models, strict=True)
            return [_fit(method, own, threads, record, model) for own, record, model in given]
        fitters = [
            _fitters(method, options, threads, model)
            for options, model in zip(options_list, models, strict=True)
        ]
        return search(records, models, fitters, options_list[0].progress or (lambda _: None))


def _fit(
    method: str,
    options: Options,
    threads: int,
    record: Record,
    model: Model,
    *,
    intervals: bool = True,
) -> Result:
    fit = partial(settle, method, options=options, intervals=intervals)
    cuts: Cuts | None = None
    if model.clip is None:
        last = fit(record, model)
    else:
        last, cuts = clip(record, model, fit, model.clip)
    if is_long(len(record.y)):  # the checks need their room
        release_plans()
    return Result(*last, cuts, threads)


def _fitters(method: str, options: Options, threads: int, model: Model) -> Fitters:
    """Only reml and gls have errors that hold far into the tails, so only they judge finds."""
    curved = bool(model.curved.any())  # a frequency that was found needs no more than its tangent
    last = partial(_fit, method, replace(options, start=None), threads, intervals=curved)
    if not model.searches or method not in METHODS:
        return Fitters(last, last, last)

    def by(other: str, **given: Any) -> Fitter:
        plain = Options(seed=options.seed, progress=options.progress, **given)
        return partial(_fit, other, plain, threads, intervals=False)

    judge = "reml" if options.psd is None else "gls"
    trial: Fitter = partial(last, intervals=False) if curved else last
    if method != judge:
        trial = by(judge, psd=options.psd)
    # Under a known spectrum, every sample beside an unfitted step would be an outlier.
    return Fitters(by("reml") if judge == "gls" and model.clip else trial, trial, last)
