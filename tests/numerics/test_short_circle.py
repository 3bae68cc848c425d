"""With a known PSD, a long record takes the short circle only where that changes nothing."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gapfit
from gapfit.covariance.circulant import circle
from gapfit.fitting import known

N = 3000
T = np.arange(N)
WAVE = np.column_stack([np.cos(0.2 * np.pi * T), np.sin(0.2 * np.pi * T)])
TREND = np.column_stack([np.ones(N), T])
CASES = {
    "smooth": (lambda f: 1 + 0.001 / f + 1e3 * f**2, WAVE, True),
    "white trend": (lambda f: 1.0, TREND, True),
    "red trend": (lambda f: 1 + 0.01 / f, TREND, False),
    "resonance": (lambda f: 1 + 1e4 / (1 + ((f - 0.101) / 2e-4) ** 2), WAVE, False),
    "distant line": (lambda f: 1 + 1e8 * np.exp(-(((f - 0.3) / 1e-4) ** 2)), WAVE, False),
}


@pytest.mark.parametrize("case", CASES)
def test_the_answer_is_that_of_the_fine_circle(case, monkeypatch):
    psd, design, short = CASES[case]
    y = gapfit.simulate(psd, N, seed=1)
    y[np.random.default_rng(0).random(N) < 0.05] = np.nan
    exact = gapfit.fit(y, design, method="gls", psd=psd)
    verdicts, judge = [], known._pad_suffices
    monkeypatch.setattr(known, "LONG_RECORD", 0)
    monkeypatch.setattr(circle, "_LEAST_PAD", 600)
    monkeypatch.setattr(
        known, "_pad_suffices", lambda *given: (verdicts.append(judge(*given)), verdicts[-1])[1]
    )
    fit = gapfit.fit(y, design, method="gls", psd=psd)
    assert_allclose(fit.stderr, exact.stderr, rtol=1e-3)
    assert np.abs((fit.beta - exact.beta) / exact.stderr).max() < 0.03
    assert_allclose(np.diag(gapfit.crlb(design, ~np.isnan(y), psd)), exact.stderr**2, rtol=2e-3)
    assert verdicts == [short, short]
