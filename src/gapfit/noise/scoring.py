"""Fisher scoring: Newton's method with the expected curvature, within bounds, by Armijo's rule.

`scipy.optimize` has no method that takes both bounds and a curvature. A warm refit here needs one
or two steps, where a quasi-Newton method would first have to learn that curvature.
"""

from collections.abc import Callable
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np
from scipy.linalg import lapack

from gapfit.arrays import Floats

_MOST_HALVINGS = 20


class Evaluated(Protocol):
    """An objective at one place."""

    @property
    def place(self) -> Floats: ...

    @property
    def cost(self) -> float:
        """Minus the log likelihood; infinite where there is none."""

    @property
    def gradient(self) -> Floats:
        """Downhill."""

    @property
    def curvature(self) -> Floats: ...


Point = TypeVar("Point", bound=Evaluated)


class Bounds(NamedTuple):
    low: Floats
    high: Floats
    reach: Floats | float = np.inf  # the longest step of each coordinate


class Maximum(NamedTuple, Generic[Point]):
    point: Point
    root: Floats  # the lower Cholesky factor of the curvature behind the last step, if unbounded


def maximise(
    at: Callable[[Floats], Point],
    point: Point,
    *,
    done: float,
    steps: int,
    armijo: float = 0.2,
    bounds: Bounds | None = None,
    length: Callable[[Point, Floats], float] | None = None,
) -> Maximum[Point]:
    """Step until the predicted gain is below `done`. No step has a `length` above 1.

    A step must make the share `armijo` of the gain that its slope promises. Raises LinAlgError if a
    curvature is not positive definite.
    """
    root = np.empty((0, 0))
    for _ in range(steps):
        if bounds is None:
            root = cholesky(point.curvature)
            step = lapack.dpotrs(root, point.gradient, lower=True)[0]
        else:
            step = _bounded_step(point, bounds)
        gain = point.gradient @ step / 2
        if length is not None:
            step /= max(length(point, step), 1.0)
        for _ in range(_MOST_HALVINGS):
            place = point.place + step
            trial = at(place if bounds is None else np.clip(place, bounds.low, bounds.high))
            if point.cost - trial.cost >= armijo * (point.gradient @ step):
                point = trial
                break
            step /= 2
        else:
            break
        if gain < done:
            break
    return Maximum(point, root)


def cholesky(curvature: Floats) -> Floats:
    root, failed = lapack.dpotrf(curvature, lower=True)
    if failed:
        raise np.linalg.LinAlgError("the noise's information matrix is not positive definite")
    return root


def covariance(curvature: Floats) -> Floats:
    """Return the inverse, whatever the sizes of the rows, and even if two of them are alike."""
    scales = np.outer(*2 * [np.diag(curvature) ** -0.5])
    return np.linalg.inv(curvature * scales + 1e-12 * np.eye(len(scales))) * scales


def _bounded_step(point: Evaluated, bounds: Bounds) -> Floats:
    """Return Newton's step, holding each coordinate from where it meets its limit."""
    gradient, curvature, step = point.gradient, point.curvature, np.zeros(len(point.place))
    low = np.maximum(bounds.low - point.place, -bounds.reach)
    high = np.minimum(bounds.high - point.place, bounds.reach)
    free = np.flatnonzero(np.where(gradient > 0, high > 0, low < 0))
    while len(free):
        move = covariance(curvature[free][:, free]) @ (gradient - curvature @ step)[free]
        room = np.where(move > 0, high[free], low[free]) - step[free]
        shares = np.divide(room, move, out=np.full(len(free), np.inf), where=move != 0)
        first = int(np.argmin(shares))
        step[free] += min(shares[first], 1.0) * move
        if shares[first] >= 1:
            break
        free = np.delete(free, first)
    return step
