"""Each of reml's safeguards, on a case that goes wrong without it.

Every test runs with the mechanism on and off, so it also fails once the mechanism is not needed.
"""

import numpy as np
import pytest

import gapfit
from gapfit.fitting import reml
from gapfit.noise import leakage
from gapfit.noise.spline import penalised
from gapfit.noise.spline.fit import SplineFit

pytestmark = pytest.mark.filterwarnings("ignore:reml did not converge")


@pytest.fixture
def fits(spectra, window, design):
    def run(noise, gaps, seeds, n=1500):
        psd, observed = spectra.get(noise, noise), window(gaps, n)
        draws = (gapfit.simulate(psd, n, seed=seed, oversample=32) for seed in seeds)
        return [gapfit.fit(np.where(observed, y, np.nan), design(n)) for y in draws]

    return run


def band_coverage(fits, psd):
    f = np.linspace(0.002, 0.5, 200)
    low, high = np.array([fit.psd_interval(f) for fit in fits]).transpose(1, 0, 2)
    return np.mean((low < psd(f)) & (psd(f) < high))


def test_students_intervals_hold_for_each_term_where_normal_ones_lose_the_trend(fits):
    results = fits(lambda f: 1 + (0.01 / f) ** 2, "short", range(200), n=600)
    least = 0.95 - 3 * np.sqrt(0.95 * 0.05 / len(results))
    held = np.mean([fit.conf_int().prod(axis=1) < 0 for fit in results], axis=0)
    assert np.all(held[1:] > least)  # a walk leaves the constant undetermined
    assert np.mean([abs(fit.beta[1]) < 1.96 * fit.stderr[1] for fit in results]) < least


def test_the_band_holds_in_heavy_gaps_only_with_their_leakage(fits, spectra, monkeypatch):
    assert band_coverage(fits("valley", "heavy", range(12)), spectra["valley"]) > 0.95
    monkeypatch.setattr(leakage.Leakage, "exchange", lambda *_: None)
    assert band_coverage(fits("valley", "heavy", range(12)), spectra["valley"]) < 0.95


def test_the_band_holds_only_if_it_allows_for_an_estimated_stiffness(fits, spectra, monkeypatch):
    assert band_coverage(fits("resonance", "periodic", range(20)), spectra["resonance"]) > 0.95
    monkeypatch.setattr(penalised, "_LOOSENING", 1.0)
    assert band_coverage(fits("resonance", "periodic", range(20)), spectra["resonance"]) < 0.95


def test_steps_that_overshoot_settle_only_with_damping(fits, monkeypatch):
    assert all(fit.converged for fit in fits("resonance", "heavy", range(12)))
    monkeypatch.setattr(reml, "_SHORTENING", 1.0)
    assert not all(fits("resonance", "heavy", [seed])[0].converged for seed in range(12))


def test_a_peak_of_the_first_iterations_is_reported_unless_it_is_pruned(fits, monkeypatch):
    def lines():
        (fit,) = fits(lambda f: np.where(f < 0.25, 1, 1e-4), "periodic", [8])
        return len(fit.lines)

    assert lines() == 0
    monkeypatch.setattr(SplineFit, "pruned", lambda _: None)
    assert lines() == 1
