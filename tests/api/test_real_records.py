"""Public records, fitted through the library and compared with what is known about them."""

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy.signal import welch

import gapfit

TIDAL_HOURS = {"M2": 12.4206012, "S2": 12.0, "N2": 12.6583475, "K1": 23.9344697, "O1": 25.8193417}
FOREMAN_M2 = 0.5007  # metres, at Tuktoyaktuk (Foreman 1977)
LIGO_FS = 4096.0


def sinusoids(t, periods):
    return [wave(2 * np.pi * t / period) for period in periods for wave in (np.cos, np.sin)]


def first_amplitude(fit):
    """Of the sinusoid in the first two columns, with its error."""
    amplitude = np.hypot(*fit.beta[:2])
    direction = fit.beta[:2] / amplitude
    return amplitude, np.sqrt(direction @ fit.cov[:2, :2] @ direction)


@pytest.mark.parametrize("estimator", ["karma", "mecm", "reml"])
def test_the_annual_cycle_of_co2_and_its_missing_weeks(real_record, estimator):
    y = pd.read_csv(real_record("co2.csv")).iloc[:, 1].to_numpy()
    years = (np.arange(y.size) - y.size / 2) * 7 / 365.25
    design = np.column_stack([*sinusoids(years, [1, 0.5]), years**0, years, years**2])
    fit = gapfit.fit(y, design, fs=365.25 / 7, method=estimator)
    assert fit.converged
    assert 2.7 < first_amplitude(fit)[0] < 2.9
    missing = np.isnan(y)
    assert missing.sum() == 59
    assert np.all((fit.filled_std[missing] > 0.1) & (fit.filled_std[missing] < 1))
    # A straight line across the longest gap, 18 weeks, cuts under 3 ppm off the seasonal peak.
    straight = np.interp(years, years[~missing], y[~missing])
    assert np.abs(fit.filled - straight).max() < 3


def test_the_m2_tide_at_tuktoyaktuk_agrees_with_foreman(real_record):
    y = gapfit.read(real_record("tuk_time_elev.dat")).to_numpy()
    design = np.column_stack([*sinusoids(np.arange(y.size), TIDAL_HOURS.values()), np.ones(y.size)])
    fit = gapfit.fit(y, design)
    amplitude, error = first_amplitude(fit)
    assert fit.converged
    assert abs(amplitude - FOREMAN_M2) < error < 0.05 * FOREMAN_M2


@pytest.fixture(scope="module")
def strain(real_record):
    with h5py.File(real_record("H-H1_LOSC_4_V2-1126259446-32.hdf5")) as file:
        return file["strain/Strain"][()]


@pytest.fixture(scope="module")
def gapped_strain_fit(strain):
    length, lost = 4, 0.02
    blocks = strain.copy().reshape(-1, length)
    cut = np.random.default_rng(length).choice(len(blocks), round(lost * len(blocks)), False)
    blocks[cut] = np.nan
    return gapfit.fit(blocks.ravel(), fs=LIGO_FS)


@pytest.fixture(scope="module")
def welch_psd(strain):
    return welch(strain, LIGO_FS, nperseg=4 * int(LIGO_FS))


@pytest.mark.parametrize(
    "band", [(55, 58), (70, 110), (130, 170), (190, 210), (335, 345), (600, 900), (1100, 1400)]
)
def test_the_ligo_floor_between_and_beside_the_lines(gapped_strain_fit, welch_psd, band):
    f, reference = welch_psd
    inside = (f >= band[0]) & (f <= band[1])
    ratio = np.median(gapped_strain_fit.asd(f[inside])) / np.median(np.sqrt(reference[inside]))
    assert ratio == pytest.approx(1, abs=0.15)


def test_the_ligo_mains_line_is_found_and_keeps_its_power(gapped_strain_fit, welch_psd):
    f, reference = welch_psd
    expected = reference[np.abs(f - 60) <= 1].sum() * f[1]
    fine = np.linspace(59, 61, 4001)
    assert gapped_strain_fit.converged
    assert np.abs(gapped_strain_fit.lines - 60).min() < 0.05
    power = np.trapezoid(gapped_strain_fit.psd(fine), fine)
    assert np.sqrt(power / expected) == pytest.approx(1, abs=0.15)
