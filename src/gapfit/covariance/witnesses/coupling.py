"""Witnesses, and what a fit has found of their coupling, as plain data."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from gapfit.arrays import Complexes, Floats, Integers, Window
from gapfit.covariance.spectral.spectrum import Spectrum
from gapfit.covariance.witnesses.transfer import Channel, Transfer, mixing
from gapfit.data.design import Design
from gapfit.intervals import upper_quantile

MOST_WITNESSES = 8
_INDISTINCT = 1e-4  # a column of which the others leave only this share is one of theirs


@dataclass(frozen=True, eq=False)
class Witnesses:
    names: tuple[str, ...]
    units: tuple[str, ...]
    values: (
        Floats  # (M, grid points): on the record's grid, and maybe past its end; NaN where missing
    )


def own_terms(n: int) -> Floats:
    """The columns that every witness has to itself: its mean and its trend are not noise."""
    return np.array([np.ones(n), np.linspace(-0.5, 0.5, n)])


def distinct_columns(columns: Floats, seen: Window) -> list[int]:
    """The rows that the seen samples tell from a witness's own terms, and from those before."""
    basis, chosen = np.linalg.qr(own_terms(len(seen))[:, seen].T)[0].T, []
    for place, column in enumerate(columns[:, seen]):
        left = column = column / (np.abs(column).max(initial=0) or 1.0)
        for _ in range(2):  # the second pass removes what rounding has left
            left = left - (basis @ left) @ basis
        if (size := np.linalg.norm(left)) > _INDISTINCT * np.linalg.norm(column):
            basis = np.vstack([basis, left / size])
            chosen.append(place)
    return chosen


def delayed(rows: Floats, delay: int, n: int) -> Floats:
    """Rows of `n` samples, each so many later; NaN where there is none."""
    part = rows[..., max(-delay, 0) :][..., : n - max(delay, 0)]
    moved = np.full((*rows.shape[:-1], n), np.nan)
    moved[..., max(delay, 0) :][..., : part.shape[-1]] = part
    return moved


class Aligned(NamedTuple):
    """Witnesses as a covariance takes them: delayed, and of the series' size."""

    values: Floats  # (M, n); NaN where missing
    terms: tuple[Floats, ...]  # for each, the rows of the columns that it has to itself

    @classmethod
    def of(cls, values: Floats, held: Sequence[Floats] | None = None) -> "Aligned":
        """With the `own_terms`, and any rows that each has `held`; a NaN in those makes a gap."""
        held = held or [values[:0]] * len(values)
        known = [np.isfinite(rows).all(axis=0) for rows in held]
        terms = (
            np.vstack([own_terms(rows.shape[1]), np.where(seen, rows, 0)])
            for rows, seen in zip(held, known, strict=True)
        )
        return cls(np.where(known, values, np.nan), tuple(terms))

    def after(self, witness: int) -> "Aligned":
        return Aligned(self.values[witness + 1 :], self.terms[witness + 1 :])

    def residuals(self) -> list[Floats]:
        """Return each witness less its OLS terms, which would cost precision; 0 in its gaps."""
        return [
            Design.build(terms.T, ~np.isnan(row)).project(np.nan_to_num(row))[1]
            for row, terms in zip(self.values, self.terms, strict=True)
        ]


class Witnessed(NamedTuple):
    """What a covariance needs to know of witnesses."""

    transfer: Transfer  # from the witnesses to the series
    channels: tuple[Channel, ...]  # the witnesses' own noise
    aligned: Aligned


@dataclass(frozen=True, eq=False)
class Coupling:
    """`transfer` and `channels` refer to the witnesses as they are `aligned`."""

    witnesses: Witnesses
    delays: Integers
    scales: Floats
    held: tuple[Floats, ...]  # for each witness, the rows (N,) of the series' terms that it holds
    transfer: Transfer  # from the witnesses to the series
    channels: tuple[Channel, ...]  # the witnesses' own noise

    def on_grid(self, n: int) -> Witnessed:
        aligned = align(self.witnesses, self.delays, self.scales, self.held, n)
        return Witnessed(self.transfer, self.channels, aligned)

    def continued(self) -> "Coupling":
        """For a longer record than the one that it came from."""
        channels = (each._replace(spectrum=each.spectrum.continued()) for each in self.channels)
        return replace(self, channels=tuple(channels))

    @property
    def coupled(self) -> list[bool]:
        """For each witness, whether it explains anything."""
        return [bool(row.any()) for row in self.transfer.coefficients]

    def filters(self, f: Floats) -> Complexes:
        """(f, M) From the witnesses as they were given, at frequencies up to fs / 2."""
        turns = np.exp(np.outer(f, self.delays) * (-2j * np.pi / self.transfer.fs))
        return self.transfer(f).T * self.scales * turns

    def filter_errors(self, f: Floats) -> Floats:
        """(f, M) The standard error of the real part, of the imaginary part, and of the gain."""
        return np.sqrt(np.einsum("kjj->kj", self.transfer.cov(f)).real / 2) * self.scales

    def _sources(self, f: Floats) -> Complexes:
        """(M, M, f) The amplitude that each witness's own noise has in each witness."""
        filters = [channel.transfer(f) for channel in self.channels]
        roots = np.sqrt([channel.spectrum(f) for channel in self.channels])
        return mixing(filters) * roots

    def explained(self, f: Floats) -> Floats:
        """The density of the noise that the witnesses explain."""
        amplitudes = np.einsum("jk,jck->ck", self.transfer(f), self._sources(f))
        return (np.abs(amplitudes) ** 2).sum(axis=0)

    def coherence(self, f: Floats, left: Spectrum) -> Floats:
        explained = self.explained(f)
        return explained / (explained + left(f))

    def coherence_interval(self, f: Floats, left: Spectrum, level: float) -> tuple[Floats, Floats]:
        """From the errors of the filters, of the witnesses' spectra and of what is `left`."""
        sources = self._sources(f) / np.sqrt(left(f))
        amplitudes = np.einsum("jk,jck->ck", self.transfer(f), sources)
        powers = np.abs(amplitudes) ** 2
        ratio = np.sqrt(powers.sum(axis=0))  # of the explained amplitude to that which is left
        covs = np.einsum("ick,kij,jdk->cdk", sources, self.transfer.cov(f), sources.conj())
        along = np.einsum("ck,cdk,dk->k", amplitudes.conj(), covs, amplitudes).real
        safe = np.where(ratio > 0, ratio, 1.0)
        # From zero, an error in any direction adds.
        variance = np.where(ratio > 0, along / safe**2 / 2, np.einsum("cck->k", covs).real)
        spread = ndtri(upper_quantile(level)) * np.sqrt(variance)

        own = _log_widths(left, f, level)[::-1]
        others = np.array([_log_widths(channel.spectrum, f, level) for channel in self.channels])
        logs = np.hypot(own, np.linalg.norm(others * (powers / safe**2)[:, None], axis=0)) / 2
        low = np.maximum(ratio - np.hypot(spread, ratio * np.expm1(-logs[0])), 0)
        high = ratio + np.hypot(spread, ratio * np.expm1(logs[1]))
        return low**2 / (1 + low**2), high**2 / (1 + high**2)


def align(
    witnesses: Witnesses, delays: Integers, scales: Floats, held: Sequence[Floats], n: int
) -> Aligned:
    values = [delayed(row, delay, n) for row, delay in zip(witnesses.values, delays, strict=True)]
    rows = [delayed(own, delay, n) for own, delay in zip(held, delays, strict=True)]
    return Aligned.of(np.array(values) * scales[:, None], rows)


def _log_widths(spectrum: Spectrum, f: Floats, level: float) -> Floats:
    """(2, f) How far a spectrum's band reaches below and above it."""
    band = spectrum.interval(f, level)
    assert band is not None
    return np.abs(np.log(np.array(band) / spectrum(f)))
