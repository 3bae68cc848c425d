"""The state of `Coupled` noise: the witnesses' own fits, and the filters from them to the
series."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from gapfit.arrays import Floats, Integers
from gapfit.covariance.solution import Solution
from gapfit.covariance.witnesses.coupling import Aligned, Coupling, Witnesses, align, delayed
from gapfit.data.design import has_slow_share
from gapfit.data.record import Record
from gapfit.fitting.coupled.delay import Whitened, find_delay
from gapfit.fitting.coupled.refusals import check_copies, check_witnesses
from gapfit.fitting.coupled.witnesses import Alone, Link, fit_alone, fit_chain
from gapfit.fitting.reml import RemlSettings
from gapfit.noise.coupled.filters import Filters
from gapfit.noise.spectrum_fit import SpectrumModel
from gapfit.noise.state import FittedNoise, Wrapper
from gapfit.uncertainty import Source


@dataclass(frozen=True, eq=False)
class CoupledNoise(Wrapper):
    inner: Filters
    settings: RemlSettings
    witnesses: Witnesses
    delays: Integers
    scales: Floats
    design: Floats  # whose terms were sought in the witnesses
    alone: tuple[Alone, ...]
    chain: tuple[Link, ...]

    @classmethod
    def first(
        cls,
        model: SpectrumModel,
        record: Record,
        witnesses: Witnesses,
        settings: RemlSettings,
        earlier: "CoupledNoise | None" = None,
    ) -> Self:
        """Fit the witnesses with the record's terms, each from any `earlier` fit of it."""
        check_witnesses(record, witnesses)
        names, columns, n = witnesses.names, record.design.T, len(record.y)
        delays, scales = _alignment(record, witnesses)
        if earlier is not None and not np.array_equal(delays, earlier.delays):
            earlier = None
        scales = scales if earlier is None else earlier.scales
        values = align(witnesses, delays, scales, [columns[:0]] * len(names), n).values
        check_copies(record, names, values)
        # A witness's own trend is slow, but its error matters only if the series has a slow term.
        slow = has_slow_share(record.regressors.basis, record.observed)
        own = replace(settings, solver=replace(settings.solver, slow_terms=slow, probe_factor=1))
        alone = tuple(
            fit_alone(
                witnesses,
                j,
                values[j],
                delayed(columns, delays[j], n),
                record,
                own,
                earlier.alone[j] if earlier else None,
            )
            for j in range(len(names))
        )
        aligned = align(witnesses, delays, scales, [columns[each.own] for each in alone], n)
        chain = fit_chain(
            names, aligned, alone[-1], record.fs, own, earlier.chain if earlier else ()
        )
        given = [link.fitted for link in chain]
        filters = Filters.first(model, record, given, aligned, earlier.inner if earlier else None)
        return cls(filters, settings, witnesses, delays, scales, record.design, alone, chain)

    def resumed(self, record: Record) -> Self:
        model = self.inner.inner.model
        return self.first(model, record, self.witnesses, self.settings, self)

    @property
    def trusted(self) -> bool:
        return all(link.fitted.converged for link in self.chain)

    def fitted(self) -> FittedNoise:
        held = tuple(self.design.T[each.own] for each in self.alone)
        transfer, channels, _ = self.inner.witnessed
        coupling = Coupling(self.witnesses, self.delays, self.scales, held, transfer, channels)
        return replace(self.inner.fitted(), coupling=coupling)

    def sources(self, solution: Solution) -> list[Source]:
        notes = [note for each in self.alone for note in each.notes]
        notes += [
            f"The fit of the noise of the witness {link.fitted.name!r} did not converge. Do not "
            "trust the estimates or errors; raise max_iterations, or leave that witness out."
            for link in self.chain
            if not link.fitted.converged
        ]
        return [*self.inner.sources(solution), Source("witness spectra", notes=tuple(notes))]


def _alignment(record: Record, witnesses: Witnesses) -> tuple[Integers, Floats]:
    """Return the delays, and the powers of two that give each witness the size of the series."""
    residuals, delays, ratios = record.least_squares[1], [], []
    series = Whitened(np.where(record.observed, residuals, np.nan))
    for values in witnesses.values[:, : len(residuals)]:
        left = Aligned.of(values[None]).residuals()[0]
        ratios.append(np.abs(residuals).mean() / np.abs(left).mean())
        witness = Whitened(np.where(np.isnan(values), np.nan, left * ratios[-1]))
        delays.append(find_delay(series, witness))
    return np.array(delays), np.ldexp(1.0, np.round(np.log2(ratios)).astype(int))
