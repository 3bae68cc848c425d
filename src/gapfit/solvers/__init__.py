"""The algebra of a stationary covariance with gaps."""

from gapfit.arrays import Window
from gapfit.solvers.circle import Circle
from gapfit.solvers.interface import Solver

SOLVERS = ("missing", "tapered")


def make_solver(name: str, observed: Window, circle: Circle) -> Solver:
    """One of `SOLVERS`, for a window."""
    if name == "tapered":
        from gapfit.solvers.tapered import TaperedSolver

        return TaperedSolver(observed, circle)
    from gapfit.solvers.missing import MissingSolver

    return MissingSolver(observed, circle)
