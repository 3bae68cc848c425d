"""With a known PSD, a long record takes the short embedding only where that changes nothing."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gapfit
from gapfit.covariance.choice import weigh_known
from gapfit.covariance.circulant.solution import CirculantSolution, Tolerances
from gapfit.covariance.numerics.fourier import LONG_RECORD
from gapfit.covariance.values import NoiseValues, Resolution

from .algebra import circulant_of

N = LONG_RECORD + 1
T = np.arange(N)
WAVE = np.column_stack([np.cos(0.2 * np.pi * T), np.sin(0.2 * np.pi * T)])
TREND = np.column_stack([np.ones(N), T])
CASES = {
    "smooth": (lambda f: 1 + 0.001 / f + 1e3 * f**2, WAVE, True),
    "white trend": (lambda f: 1.0, TREND, True),
    "red trend": (lambda f: 1 + 0.01 / f, TREND, False),
    "resonance": (lambda f: 1 + 1e4 / (1 + ((f - 0.10007) / 1.5e-5) ** 2), WAVE, False),
    "distant line": (lambda f: 1 + 1e8 * np.exp(-(((f - 0.3) / 7e-6) ** 2)), WAVE, False),
}


@pytest.mark.parametrize("case", CASES)
def test_the_answer_is_that_of_the_fine_embedding(case):
    psd, design, short = CASES[case]
    y = gapfit.simulate(psd, N, seed=1)
    y[np.random.default_rng(0).random(N) < 0.05] = np.nan
    fit, observed = gapfit.fit(y, design, method="gls", psd=psd), ~np.isnan(y)
    fine = circulant_of(psd, observed, Resolution.FINE)
    exact = CirculantSolution(fit.record, fine, Tolerances(1e-5, 1e-5))
    errors = np.sqrt(np.diag(exact.cov))
    assert_allclose(fit.stderr, errors, rtol=1e-3)
    assert np.abs((fit.beta - exact.beta) / errors).max() < 0.03
    assert_allclose(np.diag(gapfit.crlb(design, observed, psd)), errors**2, rtol=2e-3)
    chosen = weigh_known(fit.record.regressors, NoiseValues(psd), 1.0).covariance
    assert (chosen.length < fine.length) == short
