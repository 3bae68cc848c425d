"""The model of log S that reml fits, and its priors. Frequencies x are in cycles a record.

    log S = log white + log(1 + ratio (x / 2)^−α) + spline(log x) + Σ wings(|x − centre|)

The parameters are log ratio, α, log white, the spline's coefficients and the wings' steps.
The spline is a P-spline (Eilers and Marx 1996) with a prior variance for each second difference, or
"bend". Those variances follow the Fellner–Schall update (Wood and Fasiolo 2017), pooled locally.
"""

from typing import Any

import numpy as np
import scipy  # loads `interpolate`, which is slow, only on first use
from scipy.linalg import block_diag
from scipy.sparse import csr_array
from scipy.special import expit

from gapfit.arrays import Floats
from gapfit.covariance.spectral.bins import graded

CURVED = 2  # the parameters that enter non-linearly come first
PIVOT = 2.0  # the slowest waves that a record measures, where ratio and index correlate least
_INDEX_PRIOR = (1.5, 0.7)  # flicker noise and a random walk are alike likely
_RATIO_PRIOR = (-3.0, 5.0)  # of its log: no red noise unless it shows, but any amount if it does
_RATIO_TAIL = 4.0  # the prior's width grows by this times the log ratio
_ALL_RED = 40.0  # the log ratio from which the white level is lost in rounding
_KNOT_RATIO, _LINEAR_KNOTS = 0.13, 50  # knots lie this share apart, or this many fill the band
_STIFFNESS_REACH = 3.0  # in knots
_BEND_VARIANCE, _BEND_WEIGHT = 0.05, 0.03  # of the slope over an e-fold, and that guess's weight
_WING_VARIANCE, _WING_WEIGHT = 1.0, 0.05  # the same for a step of a line's wings
_WING_RATIO = 2.5  # from one of those steps to the next, in distance from the line

# Of the first guesses, which only choose where the fit starts.
_GUESS_COUNTS, _GUESS_GROUPS = 8, 4  # amplitudes in a group of bins, and groups at the low end
_GUESS_FLOOR = 0.05  # the quantile of the levels that stands for white noise, and the least ratio
_CLEARLY_RED, _GUESS_INDICES = 2.0, (0.5, 4.0)  # this far up in log S, the low end's slope counts
_PLATEAU_INDEX, _PLATEAU_HEIGHT = 0.8, 0.7  # flatter and higher than this may be a plateau


class SplineBasis:
    """The basis for a record of `span` samples with wings at `centres`. It is level below `lowest`.

    The priors say that `penalties @ parameters − prior_means` are independent normals.
    """

    def __init__(self, span: int, lowest: float, centres: Floats) -> None:
        self.lowest, self.top, self.centres = lowest, span / 2, centres
        self.knots = graded(
            0.5, self.top, least=1, ratio=_KNOT_RATIO, most=self.top / _LINEAR_KNOTS
        )
        inner = np.log(self.knots)
        self._knots = np.concatenate([inner[:1].repeat(3), inner, inner[-1:].repeat(3)])
        self.wing_widths = [self._wing_widths(centre) for centre in centres]

        # The bends of the control polygon. Its first two points are fixed at 0: a flat start.
        abscissae = np.convolve(self._knots[1:-1], np.ones(3) / 3, "valid")
        slopes = np.diff(np.eye(len(abscissae)), axis=0) / np.diff(abscissae)[:, None]
        lengths = (abscissae[2:] - abscissae[:-2]) / 2
        bends = np.diff(slopes, axis=0)[:, 2:] / np.sqrt(lengths)[:, None]
        self._bends, self._bends_transposed = csr_array(bends), csr_array(bends.T)  # banded
        self.first_wing = CURVED + 1 + len(bends)
        wings = [len(widths) for widths in self.wing_widths]
        self.wing_of = np.repeat(np.arange(len(wings)), wings)
        self.penalties = block_diag(np.eye(CURVED + 1), bends, np.eye(sum(wings)))
        self.prior_means = np.zeros(len(self.penalties))
        self.prior_means[:CURVED] = _RATIO_PRIOR[0], _INDEX_PRIOR[0]

        sizes = [CURVED + 1, len(bends), sum(wings)]
        self.first_variances = np.repeat([np.inf, _BEND_VARIANCE, _WING_VARIANCE], sizes)
        self.first_variances[:CURVED] = _RATIO_PRIOR[1] ** 2, _INDEX_PRIOR[1] ** 2
        self._guess_weights = np.repeat([_BEND_WEIGHT, _WING_WEIGHT], sizes[1:])
        self._neighbours = block_diag(
            _neighbourhood(len(bends), _STIFFNESS_REACH), *(_neighbourhood(n, 1.0) for n in wings)
        )

    def knot_spacing(self, x: float) -> float:
        return float(np.interp(x, self.knots[1:], np.diff(self.knots)))

    def _wing_widths(self, centre: float) -> Floats:
        """Wings reach out to where the spline can take over."""
        count = np.log(self.knot_spacing(centre)) / np.log(_WING_RATIO)
        return _WING_RATIO ** np.arange(1, max(int(count), 1) + 1, dtype=np.float64)

    def near_centres(self, ratio: float) -> Floats:
        """Frequencies that resolve the wings: each step is a `ratio` of the way from a centre."""
        points = [np.empty(0)]
        for j, (centre, widths) in enumerate(zip(self.centres, self.wing_widths, strict=True)):
            reach = widths[-1] * _WING_RATIO
            offsets = graded(0.5, reach, least=2.5 * ratio, ratio=ratio, most=np.inf)
            around = np.append(centre - offsets, centre + offsets)
            # Nearer to another centre, that one's steps are the finer.
            points.append(around[np.abs(around[:, None] - self.centres).argmin(axis=1) == j])
        x = np.concatenate(points)
        return x[(x > 1) & (x < self.top)]

    def linear_basis(self, x: Floats) -> Floats:
        """The columns for all parameters but the `CURVED` ones."""
        position = np.clip(np.log(x), self._knots[0], self._knots[-1])
        spline = scipy.interpolate.BSpline.design_matrix(position, self._knots, 3).toarray()[:, 2:]
        columns = [np.ones((len(x), 1)), spline]
        for centre, widths in zip(self.centres, self.wing_widths, strict=True):
            distance = np.maximum(np.abs(x - centre), 1e-3)[:, None]
            columns.append(np.clip(1 - np.log(distance / widths) / np.log(_WING_RATIO), 0, 1))
        return np.hstack(columns)

    def log_density(self, parameters: Floats, x: Floats, basis: Floats) -> Floats:
        """`parameters` may have a row for each of several spectra."""
        return self.log_red(parameters, x) + parameters[..., CURVED:] @ basis.T

    def log_red(self, parameters: Floats, x: Floats) -> Floats:
        """The part of log S that the `CURVED` parameters set: log(1 + power law / white level)."""
        excess = self._excess(parameters, x)
        result = np.minimum(excess, _ALL_RED)  # in place from here: a grid makes these large
        np.log1p(np.exp(result, out=result), out=result)
        return np.maximum(result, excess, out=result)

    def _excess(self, parameters: Floats, x: Floats) -> Floats:
        """The log of the power law over the white level."""
        return parameters[..., :1] - parameters[..., 1:2] * np.log(
            np.maximum(x, self.lowest) / PIVOT
        )

    def curved_basis(self, parameters: Floats, x: Floats) -> Floats:
        """The derivatives of log S in the `CURVED` parameters."""
        share = expit(self._excess(parameters, x))
        return np.column_stack([share, -share * np.log(np.maximum(x, self.lowest) / PIVOT)])

    def jacobian(self, parameters: Floats, x: Floats) -> Floats:
        return np.hstack([self.curved_basis(parameters, x), self.linear_basis(x)])

    def adapted_variances(self, parameters: Floats, variances: Floats, cov: Floats) -> Floats:
        """Each bend's prior variance: nearby squared bends over their degrees of freedom."""
        free = slice(CURVED + 1, None)
        spline, uncertainties = slice(CURVED + 1, self.first_wing), np.diag(cov).copy()
        bends = self.penalties[spline, spline]
        uncertainties[spline] = ((self._bends @ cov[spline, spline]) * bends).sum(axis=1)
        freedom = np.maximum(1 - uncertainties[free] / variances[free], 0)
        squares = self._neighbours @ self.deviations(parameters)[free] ** 2
        adapted = variances.copy()
        # The power law may stand any height above the white level: a heavy upper tail.
        adapted[0] = _RATIO_PRIOR[1] ** 2 + (_RATIO_TAIL * max(parameters[0], 0.0)) ** 2
        adapted[free] = (squares + self._guess_weights * self.first_variances[free]) / (
            self._neighbours @ freedom + self._guess_weights
        )
        return adapted

    def guesses(self, x: Floats, log_levels: Floats, counts: Floats) -> list[Floats]:
        """Starts: a power law down to the floor; and, if the low end may be a plateau, none."""
        size = min(_GUESS_COUNTS, counts.sum() / _GUESS_GROUPS)
        groups = np.flatnonzero(np.diff(np.cumsum(counts) // size, prepend=-1))
        weights = np.add.reduceat(counts, groups)
        levels = np.add.reduceat(counts * log_levels, groups) / weights
        places = np.add.reduceat(counts * np.log(x / PIVOT), groups) / weights
        white = np.quantile(levels, _GUESS_FLOOR)
        low = np.arange(len(levels)) < _GUESS_GROUPS
        index = -np.polyfit(places[low], levels[low], 1)[0] if len(levels) > 1 else 0.0
        red, plateau = self.prior_means.copy(), self.prior_means.copy()
        if levels[low][-1] > white + _CLEARLY_RED:
            red[1] = np.clip(index, *_GUESS_INDICES)
        excess = np.log(max(np.expm1(min(levels[0] - white, 100.0)), _GUESS_FLOOR))
        red[0], red[CURVED] = excess + red[1] * places[0], white
        plateau[0], plateau[CURVED] = _RATIO_PRIOR[0], levels[low].mean()
        in_doubt = index < _PLATEAU_INDEX and plateau[CURVED] > white + _PLATEAU_HEIGHT
        return [red, plateau] if in_doubt else [red]

    def deviations(self, parameters: Floats) -> Floats:
        return parameters @ self.penalties.T - self.prior_means

    def penalty(self, parameters: Floats, variances: Floats) -> Any:
        """Minus the log prior."""
        return np.sum(self.deviations(parameters) ** 2 / variances, axis=-1) / 2

    def prior_curvature(self, variances: Floats) -> Floats:
        curvature, spline = np.diag(1 / variances), slice(CURVED + 1, self.first_wing)
        bends = self.penalties[spline, spline]
        curvature[spline, spline] = self._bends_transposed @ (bends / variances[spline, None])
        return curvature

    def carry_over(self, old: "SplineBasis", values: Floats, defaults: Floats) -> Floats:
        """Per-parameter values of a model with other centres, with defaults for the new wings."""
        carried = defaults.copy()
        carried[: self.first_wing] = values[: self.first_wing]
        new_wings, old_wings = carried[self.first_wing :], values[self.first_wing :]
        for here, there in np.argwhere(self.centres[:, None] == old.centres):
            new_wings[self.wing_of == here] = old_wings[old.wing_of == there]
        return carried


def _neighbourhood(size: int, reach: float) -> Floats:
    distance = np.subtract.outer(np.arange(size), np.arange(size))
    return np.exp(-0.5 * (distance / reach) ** 2)
