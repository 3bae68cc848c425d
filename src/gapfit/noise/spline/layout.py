"""Where the spline is evaluated: in bins for fitting, and in a table for its spectrum."""

from functools import cached_property

import numpy as np

from gapfit.arrays import Floats
from gapfit.covariance.spectral.band import Band
from gapfit.covariance.spectral.bins import Bins, graded
from gapfit.noise.spline.basis import SplineBasis

_BIN_RATIO, _LINEAR_BINS = 0.04, 150  # three bins to each of the spline's knots
_TABLE_POINTS = 6  # from knot to knot, so that joining them by power laws loses nothing
_WING_BINS, _WING_POINTS = 0.5, 0.2  # steps near a line, as shares of the distance from it


class SplineLayout:
    """The basis of a band with wings at `centres`. Frequencies x are in cycles a record."""

    def __init__(self, band: Band, centres: Floats | None = None) -> None:
        self.band = band
        self.spline = SplineBasis(
            band.span, band.span / band.longest, np.empty(0) if centres is None else centres
        )
        top = band.size // 2
        edges = graded(1, top, least=1, ratio=_BIN_RATIO, most=top / _LINEAR_BINS)
        self.bins = Bins(np.append(edges, self.spline.near_centres(_WING_BINS) * band.stretch))
        self.x = self.bins.centres / band.stretch

    @cached_property
    def basis(self) -> Floats:
        return self.spline.linear_basis(self.x)

    @cached_property
    def table(self) -> Floats:
        model, count = self.spline, len(self.spline.knots)
        places = np.arange(0, count - 1, 1 / _TABLE_POINTS)
        between = np.interp(places, np.arange(count), model.knots)
        below = np.geomspace(model.lowest, model.knots[0], 4)[:-1] * (1 - 1e-9)
        return np.unique(
            np.concatenate([below, between, model.near_centres(_WING_POINTS), [model.top]])
        )

    @cached_property
    def table_basis(self) -> Floats:
        return self.spline.linear_basis(self.table)
