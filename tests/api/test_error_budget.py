"""Each source of uncertainty shows in the budget of the coefficients that it touches."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import gapfit
from gapfit import noise, terms

N = 400
T = np.arange(N)
WHITE, WITNESS = np.random.default_rng(0).standard_normal((2, N))
KNOWN = {"method": "gls", "psd": lambda f: 2 + 0 * f}


def columns(**named):
    return pd.DataFrame({"constant": np.ones(N), **named, "fast": np.cos(2.5 * T)})


def resonance(f):
    return 1 + 3e3 / (1 + ((f - 0.1) / 2e-3) ** 2)


def marginal_step(false_alarm):
    """The noise has no part along the step, so the step's size sets its chance."""
    design = columns(trend=T / N, step=T >= 200).to_numpy(float)
    y = WHITE - design @ np.linalg.lstsq(design, WHITE)[0] + 0.8 * (T >= 200)
    return gapfit.fit(y, [columns(trend=T / N), terms.UnknownSteps(false_alarm)], **KNOWN)


def seasonal():
    level = 3 ** (np.sin(T / 20) / 2)
    y = level * gapfit.simulate(lambda f: 1 / f, N, seed=1)
    model = noise.Drifting(noise.PowerLaw(1))
    return gapfit.fit(y, columns(seasons=np.sin(T / 20)), noise=model)


def coupled(witness, y):
    return gapfit.fit(y, columns(wave=np.cos(T)), noise=noise.White() + noise.Coupled(witness))


def echo():
    """A witness with a faint wave, and a series that holds the witness twice, 12 samples apart."""
    witness = WITNESS + 0.3 * np.cos(T)
    return witness, witness + 0.9 * np.roll(witness, 12) + 0.3 * WHITE


FITS = {
    "spectrum": lambda: gapfit.fit(gapfit.simulate(lambda f: 1 / f, N), columns(trend=T / N)),
    "peaks": lambda: gapfit.fit(
        gapfit.simulate(resonance, N), columns(wave=np.cos(0.2 * np.pi * T))
    ),
    "level": seasonal,
    "transfer": lambda: coupled(*echo()),
    "witness spectra": lambda: coupled(
        np.where(T % 100 < 50, WITNESS, np.nan), WHITE + 4 * WITNESS
    ),
    "step dates": lambda: marginal_step(0.2),
    "false steps": lambda: marginal_step(0.2),
    "missed step": lambda: marginal_step(1e-4),
    "nonlinearity": lambda: gapfit.fit(
        WHITE + 1.5 * np.log1p(np.maximum(T - 40, 0) / 30),
        [columns(), terms.Decay(40, 30, free=True)],
        **KNOWN,
    ),
}


@cache
def fit_with(source):
    return FITS[source]()


def checked_budget(fit):
    budget = fit.error_budget
    assert tuple(budget.index) == fit.names and budget.columns[0] == "noise"
    assert (budget >= 0).all(axis=None)
    assert_allclose(budget.sum(axis=1), 1)
    return budget


@pytest.mark.parametrize(
    ("source", "touched"),
    [
        ("spectrum", "trend"),
        ("peaks", "wave"),
        ("level", "seasons"),
        ("transfer", "wave"),
        ("witness spectra", "constant"),
        ("step dates", "trend"),
        ("false steps", "trend"),
        ("missed step", "trend"),
        ("nonlinearity", "tau 40 log 30"),
    ],
)
def test_a_source_has_a_share_where_it_matters(source, touched):
    shares = checked_budget(fit_with(source))[source]
    assert shares[touched] > max(0.01, 3 * shares["fast"])


@pytest.mark.parametrize("source", FITS)
def test_a_budget_is_saved_and_loaded(source, tmp_path):
    fit_with(source).save(tmp_path / "fit.h5")
    loaded = gapfit.load(tmp_path / "fit.h5")
    pd.testing.assert_frame_equal(
        loaded.error_budget, fit_with(source).error_budget, rtol=0, atol=0
    )


def test_under_a_known_spectrum_the_noise_is_all():
    assert checked_budget(gapfit.fit(WHITE, columns(), **KNOWN)).columns.tolist() == ["noise"]


def test_the_share_of_the_noise_is_that_of_the_interval_without_the_rest():
    fit, plain = fit_with("missed step"), gapfit.fit(WHITE, columns(trend=T / N), **KNOWN)
    ratios = np.ptp(plain.conf_int(), axis=1) / np.ptp(fit.conf_int(), axis=1)
    assert_allclose(fit.error_budget["noise"], ratios**2, rtol=1e-6)


def test_a_fit_without_coefficients_has_no_rows(tmp_path):
    fit = gapfit.fit(WHITE)
    fit.save(tmp_path / "fit.h5")
    assert checked_budget(fit).empty and checked_budget(gapfit.load(tmp_path / "fit.h5")).empty


@pytest.mark.filterwarnings("error")
def test_an_endless_interval_is_all_due_to_its_cause():
    decay = terms.Decay(40, 30, "exp", free=True)
    fit = gapfit.fit(WHITE + 0.05 * np.maximum(T - 40, 0), [decay], **KNOWN)
    endless = np.isinf(fit.conf_int()).any(axis=1)
    assert endless.any() and (checked_budget(fit)["nonlinearity"][endless] == 1).all()
