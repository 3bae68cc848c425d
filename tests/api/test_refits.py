"""A refit goes on from where the last fit was, and `iterations` counts all of them."""

import numpy as np
import pytest

import gapfit
from gapfit import noise, terms

N = 700
T = np.arange(N)
SIGMA = np.random.default_rng(0).uniform(0.5, 5, N)
LINE = [terms.Polynomial(1)]


def draw(seed, sigma=0.0, level=1.0):
    rng = np.random.default_rng(seed + 100)
    y = gapfit.simulate(lambda f: 1 + 0.3 / f, N, seed=seed) + sigma * rng.standard_normal(N)
    return np.where(rng.random(N) < 0.2, np.nan, level * y)


@pytest.mark.parametrize(
    ("model", "truth"),
    [
        (noise.Errors(SIGMA), {"sigma": SIGMA}),
        (noise.Drifting(), {"level": np.where(T < 300, 4.0, 1.0)}),
    ],
    ids=["errors", "drifting"],
)
def test_a_start_saves_iterations_and_gives_a_like_fit(model, truth):
    counts, moves = [], []
    for seed in range(3):
        y = draw(seed, **truth)
        cold = gapfit.fit(y, LINE, noise=model)
        warm = gapfit.fit(y, LINE, noise=model, start=cold)
        assert warm.converged
        counts.append((warm.iterations, cold.iterations))
        moves += [*(warm.beta - cold.beta) / cold.stderr, *np.log(warm.stderr / cold.stderr)]
    # Each fit stops within a quarter of an error of the noise's parameters.
    assert np.sqrt(np.mean(np.square(moves))) < 0.25
    warm, cold = np.sum(counts, axis=0)
    assert warm < cold


@pytest.mark.parametrize("method", ["reml", "karma"])
def test_iterations_count_the_refits_of_searches_as_progress_does(method):
    y, lines = draw(0) + 15 * (T >= 500) + 3 * np.cos(T), []
    y[100] = 80
    searches = [terms.UnknownSteps(), terms.UnknownSinusoids(), terms.Outliers()]
    fit = gapfit.fit(y, LINE + searches, method=method, progress=lines.append)
    assert sorted(fit.found.kind) == ["outlier", "sinusoid", "step"]
    assert fit.iterations == sum(": iteration " in line for line in lines)
    assert fit.iterations > gapfit.fit(y, LINE, method=method).iterations


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_spectrum_that_diverges_is_named_as_the_cause():
    chirp = np.sin(np.arange(20_000.0) ** 2)
    with pytest.raises(ValueError, match="spectrum has diverged"):
        gapfit.fit(chirp, np.ones(len(chirp)))
