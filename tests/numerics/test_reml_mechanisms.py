"""Each of reml's safeguards, on a case that goes wrong without it.

Each comment says what happened when the safeguard was once taken out of a copy of the code.
"""

import numpy as np
import pytest

import gapfit

from .algebra import noise_errors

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
    assert np.mean([abs(fit.beta[1]) < 1.96 * noise_errors(fit)[1] for fit in results]) < least


def test_the_band_holds_in_heavy_gaps(fits, spectra):
    # Without the gaps' leakage between bins, it holds at 93.7% of the frequencies.
    assert band_coverage(fits("valley", "heavy", range(12), n=1800), spectra["valley"]) > 0.95


def test_the_band_holds_at_a_resonance(fits, spectra):
    # If it does not allow for the stiffness being estimated, it holds at 93.8%.
    assert band_coverage(fits("resonance", "periodic", range(20)), spectra["resonance"]) > 0.95


def test_steps_that_overshoot_settle(fits):
    # Without damping, two of these fits do not converge.
    assert all(fit.converged for fit in fits("resonance", "heavy", range(12)))


def test_a_peak_of_the_first_iterations_is_not_reported_as_a_line(fits):
    # Without pruning, one of these fits has a line.
    results = fits(lambda f: np.where(f < 0.25, 1, 1e-4), "periodic", range(12))
    assert sum(len(fit.lines) for fit in results) == 0
