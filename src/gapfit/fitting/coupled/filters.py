"""One scoring step for the filters from the witnesses to a series, and their errors."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.ndimage import uniform_filter1d

from gapfit.arrays import Complexes, Floats, Window
from gapfit.covariance.coupled.channels import Chain
from gapfit.fitting.coupled.kriging import Crossed, JointKriging
from gapfit.noise.bins import Bins
from gapfit.noise.coupled.smoothing import Measured, Prior
from gapfit.noise.coupled.transfer import Knots, Transfer, mixing
from gapfit.noise.model import Band

_BINS_A_KNOT = 4
_NEIGHBOURS = 9  # bins over which the probes' noise is averaged, where it only scales a step
_MEMORY = 64  # samples: gaps that are longer blur the spectrum by less than the widest knots


class Grid:
    """The bins in which filters are measured on one circle."""

    def __init__(self, band: Band) -> None:
        self.band, self.knots, top = band, Knots(band.span), band.size // 2
        indices = np.append(1, np.geomspace(1.5, top, 2000))
        places = np.linspace(0, self.knots.pieces, _BINS_A_KNOT * self.knots.pieces + 1)
        self.bins = Bins(np.interp(places, self.knots.place(indices / band.stretch), indices))
        self.basis = self.knots.basis(self.knots.place(self.bins.centres / band.stretch))

    def projected(self, rows: Complexes, sources: Complexes, weights: Floats) -> Complexes:
        """(rows, M, bins) Σ conj(row) × source × weight."""
        weighted = sources * weights
        sums = [self.bins.sum(row.conj() * weighted) for row in rows]
        return np.reshape(sums, (len(rows), len(sources), len(self.basis)))

    def on_knots(self, sums: Complexes) -> Complexes:
        """From (rows, M, bins) to (rows, M × knots)."""
        return (sums @ self.basis).reshape(len(sums), sums.shape[1] * self.knots.count)

    def between_knots(self, information: Complexes) -> Complexes:
        """From (M, M, bins) to a side of M × knots."""
        blocks = (information[:, :, None] * self.basis.T) @ self.basis
        return np.block([list(row) for row in blocks])

    def at(self, cov: Complexes, basis: Floats) -> Complexes:
        """(points, M, M) The covariance of the filters, from that of their coefficients."""
        count = self.knots.count
        blocks = cov.reshape(len(cov) // count, count, -1, count) @ basis.T
        return np.einsum("pa,iajp->pij", basis, blocks)


def overlaps(windows: Window) -> tuple[float, float]:
    """Means over the witnesses: the share of the samples that each could have in common with the
    series and does; and the share of its own samples that short gaps leave in a narrow band."""
    series, witnesses = windows[0], windows[1:]
    counts, lag = witnesses.sum(axis=1), min(_MEMORY, len(series) // 4)
    common = (witnesses & series).sum(axis=1) / np.minimum(counts, series.sum())
    lasting = (witnesses & np.roll(witnesses, lag, axis=1)).sum(axis=1) / counts
    return float(common.mean()), float(lasting.mean())


def _usual_products(bins: Bins, chain: Chain) -> Complexes:
    """What `Scoring.products` would be on average, if nothing were missing."""
    middles = bins.centres.astype(np.int64)
    own, *others = (circle.eigenvalues[middles] for circle in chain.circles)
    sources = mixing([rows[:, middles] for rows in chain.filters[1:]]) * np.sqrt(others / own)
    return np.einsum("icb,jcb->ijb", sources.conj(), sources) * bins.counts


@dataclass(frozen=True, eq=False)
class Scoring:
    """The score of the filters, and their information.

    That is the periodogram of the filled witnesses over the series' own spectrum, times a share
    for the gaps. Steps take the most that this share can be, and errors its likely value.
    """

    grid: Grid
    trial: Complexes
    score: Complexes
    products: Complexes  # (M, M, bins)
    blur: Complexes  # the same of the probes' noise in the score
    most: Floats
    likely: Floats

    @classmethod
    def of(
        cls, grid: Grid, kriging: JointKriging, sources: Complexes, crossed: Crossed, keep: Floats
    ) -> Self:
        """`keep` is that of the series' innovation, before the regression."""
        chain, weights = kriging.solver.chain, kriging.solver.circle.weights / 2
        keep, *theirs = uniform_filter1d([keep, *crossed.keep], _NEIGHBOURS, mode="nearest")
        typical, products = np.mean(theirs, axis=0), grid.projected(sources, sources, weights)
        found = grid.projected(kriging.residuals[None, : len(weights)], sources, weights).conj()
        # Both forms have one mean. That of the smaller part is the less noisy.
        expected = (1 - keep) * crossed.kept - keep * crossed.lost

        # Where the witnesses have little of their usual power, the probes' noise drowns the score.
        noise = keep * (1 - keep) * ((1 - keep) * typical + keep * (1 - typical)) / crossed.probes
        blur = noise * _usual_products(grid.bins, chain)
        most = np.minimum(keep / np.min(theirs, axis=0), 1)
        own = np.einsum("jjb->jb", products).real * most
        worth = np.min(own / (own + np.einsum("jjb->jb", blur).real), axis=0)

        common, lasting = overlaps(kriging.solver.windows)
        narrow = np.clip(typical * grid.band.stretch, lasting, 1)
        return cls(
            grid=grid,
            trial=kriging.covariance.transfer.coefficients,
            score=grid.on_knots((found - expected) * worth)[0],
            products=products,
            blur=blur * worth**2,
            most=most * worth,
            likely=np.minimum(keep / typical, 1) * narrow * common * worth,
        )

    def _measured(self, information: Complexes) -> Measured:
        return Measured(self.trial, self.score, self.grid.between_knots(information))

    @cached_property
    def for_steps(self) -> Measured:
        # A narrow bin leaves some mixes of the witnesses without power, but not without that noise.
        return self._measured(self.products * self.most + self.blur)

    @cached_property
    def for_errors(self) -> Measured:
        return self._measured(self.products * self.likely)

    def gains(self, step: Complexes) -> Floats:
        """In each bin, the χ² / 2 that a step of the coefficients explains."""
        moves = step @ self.grid.basis.T
        return np.einsum("ib,ijb,jb->b", moves.conj(), self.products, moves).real * self.most

    def spent(self, cov: Complexes) -> Floats:
        """In each bin, the Fourier amplitudes that fitting the filters takes from the series."""
        doubts = self.grid.at(cov, self.grid.basis)
        return np.einsum("bji,ijb->b", doubts, self.products).real * self.likely

    def banded(self, transfer: Transfer, prior: Prior) -> Transfer:
        """A transfer with its confidence band."""
        knots, cov = self.grid.knots, prior.loosened().posterior(self.for_errors)[1]
        basis = knots.basis(np.arange(knots.pieces + 1.0))
        return replace(transfer, doubts=self.grid.at(cov, basis))


def excess_cov(grid: Grid, kriging: JointKriging, cov: Complexes) -> Floats:
    """What the errors of the filters add to the covariance of β, for these very witnesses."""
    weights, regression = kriging.solver.circle.weights, kriging.regression
    responses = kriging.to_beta @ regression.covariance @ regression.transforms[:, : len(weights)]
    slopes = grid.on_knots(grid.projected(responses, kriging.sources(), weights))
    excess = (slopes @ cov @ slopes.conj().T).real / 2
    return (excess + excess.T) / 2
