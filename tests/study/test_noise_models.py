import numpy as np
import pytest

from gapfit.problem import Problem
from gapfit.study.settings.errors import ConfigError
from gapfit.study.stages.exact import best_bound, linear_estimator, simulated_errors
from gapfit.study.stages.noise import loudness, true_errors


def test_a_study_fits_the_model_that_it_names(run_study, monkeypatch):
    labels, solve = set(), Problem.solve

    def watched(problem):
        result = solve(problem)
        labels.add(result.estimate.noise and result.estimate.noise.label)
        return result

    monkeypatch.setattr(Problem, "solve", watched)
    run_study(
        draws=2,
        methods={"named": {"type": "reml", "noise": "white+flicker"}, "reml": {"drift": True}}
        | {"weighted": {"type": "reml", "errors": True}},
        noise__errors={"low": 1, "high": 3},
    )
    assert labels == {"white + flicker", "drifting spline", "spline + errors"}


def test_gls_is_told_the_errors_and_a_known_level(make_plan):
    louder = {"factor": 3, "known": True, "window": {"type": "intervals", "at": [[20, 50]]}}
    noise = {"components": {"power_law": {"level": 2}}, "louder": louder}
    noise["errors"] = {"low": 1, "high": 5, "scale": 0.5}
    settings = make_plan(noise=noise, samples=100, fs=1).works[0].experiment.settings
    design, observed = np.vander(np.arange(100) / 100, 2), np.arange(100) % 7 > 0
    variances = loudness(settings) ** 2 * (1 + true_errors(settings) ** 2)
    best = np.sqrt(np.diag(np.linalg.inv((design.T * observed / variances) @ design)))
    estimator = linear_estimator("gls", design, observed, settings)
    assert simulated_errors(estimator, settings) == pytest.approx(best, rel=1e-5)
    assert best_bound(design, observed, settings) == pytest.approx(best, rel=1e-5)
    assert estimator.apply(design @ [2, 3]) == pytest.approx([2, 3])


def test_errors_that_are_not_simulated_are_refused(make_plan):
    with pytest.raises(ConfigError, match=r"methods.reml.*give `noise.errors`"):
        make_plan(methods__reml={"errors": True})


def test_an_unknown_model_is_refused_before_any_job(make_plan):
    with pytest.raises(ConfigError, match=r"methods.reml.*'pink' is no noise model"):
        make_plan(methods__reml={"noise": "pink"})
