"""Intervals hold under errors of each sample, under noise that drifts, and beside a witness."""

import numpy as np
import pytest

import gapfit
from gapfit import noise

from ..regression.records import coloured, flicker, missing_samples
from .echo import ECHO_DESIGN, echoed, witness_with_wave
from .tally import Tally, generators, trend_and_waves

pytestmark = pytest.mark.slow

N = 1000
T = np.arange(N)


def fit_with_gaps(rng, complete, model):
    missing = missing_samples(rng, "mixed", N)
    return gapfit.fit(np.where(missing, np.nan, complete), trend_and_waves(), noise=model), missing


def apart(chosen):
    """Return the first chosen grid point of each hundred, so that their fills are nearly
    independent."""
    grid_points = np.flatnonzero(chosen)
    return grid_points[np.unique(grid_points // 100, return_index=True)[1]]


@pytest.mark.parametrize("named", [False, True], ids=["spline", "powerlaw"])
def test_intervals_hold_with_errors_of_each_sample(named):
    tally = Tally()
    for rng in generators(1, 70):
        sigma = rng.uniform(0.3, 1.5, N)
        complete = coloured(rng, lambda f: 0.5 / (2 * np.sin(np.pi * f)), N)
        complete += rng.normal(0, 1.5 * sigma)
        model = noise.PowerLaw() + noise.Errors(sigma) if named else noise.Errors(sigma)
        fit, missing = fit_with_gaps(rng, complete, model)
        tally.add_trend_and_waves(fit)
        tally.add("error_scale", fit.noise_params.loc["error_scale"], 1.5)
        if named:
            tally.add("spectral_index", fit.noise_params.loc["spectral_index"], 1.0)
        tally.add_fills("quiet fills", fit, complete, apart(missing & (sigma < 0.6)))
        tally.add_fills("loud fills", fit, complete, apart(missing & (sigma > 1.2)))
    tally.check()


@pytest.mark.parametrize(
    "level",
    [np.where(T < 300, 3.0, 1.0), np.exp(0.6 * np.sin(2 * np.pi * T / 200))],
    ids=["jump", "seasons"],
)
def test_intervals_hold_in_noise_that_drifts(level):
    tally, loud = Tally(), level > 1
    for rng in generators(2, 60):
        complete = level * coloured(rng, flicker, N)
        fit, missing = fit_with_gaps(rng, complete, noise.Drifting())
        tally.add_trend_and_waves(fit)
        tally.add_fills("quiet fills", fit, complete, apart(missing & ~loud))
        tally.add_fills("loud fills", fit, complete, apart(missing & loud))
    tally.check()


def test_intervals_hold_beside_a_witness():
    tally, taps = Tally(), [0, 0, 0, 0.8, 0.5, 0.2]
    f = np.array([0.03, 0.3])
    transfer = np.exp(-2j * np.pi * np.outer(f, np.arange(len(taps)))) @ taps
    for rng in generators(3, 50):
        source = coloured(rng, flicker, N + len(taps) - 1)
        complete = np.convolve(source, taps, "valid") + rng.normal(0, 0.4, N)
        witness = np.where(rng.random(N) < 0.05, np.nan, source[-N:])
        fit, missing = fit_with_gaps(rng, complete, noise.Coupled(witness))
        tally.add_trend_and_waves(fit)
        tally.add_fills("fills", fit, complete, apart(missing))
        error = (fit.transfer(f)[:, 0] - transfer) / fit.transfer_stderr(f)[:, 0]
        tally.errors["transfer"] += [*error.real, *error.imag]
    tally.check(cautious=("trend", "transfer"))


def test_intervals_hold_where_the_error_of_the_transfer_function_matters():
    tally = Tally()
    for rng in generators(4, 50):
        witness = witness_with_wave(rng, errors=4)
        y, seen = echoed(rng, witness)
        fit = gapfit.fit(y, ECHO_DESIGN, noise=noise.White() + noise.Coupled(seen))
        for name in ("cos", "sin"):
            tally.add("wave", fit.params.loc[name])
    tally.check(cautious=("wave",))
