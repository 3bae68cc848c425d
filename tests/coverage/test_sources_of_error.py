"""Sources of error that a count of intervals would miss, each in a record where it dominates."""

import numpy as np
import pandas as pd
import pytest

import gapfit
from gapfit import noise, terms

from .echo import ECHO_DESIGN, N, echoed, witness_with_wave


def test_the_error_of_the_transfer_function_widens_the_coefficients_errors():
    def error_over_that_of_a_known_filter(errors):
        rng = np.random.default_rng(0)
        y, witness = echoed(rng, witness_with_wave(rng, errors))
        fit = gapfit.fit(y, ECHO_DESIGN, noise=noise.White() + noise.Coupled(witness))
        return fit.stderr[1:] / (fit.noise_params.loc["white", "estimate"] * np.sqrt(2 / N))

    assert error_over_that_of_a_known_filter(0) == pytest.approx(1, abs=0.1)
    # Least squares for a filter of 13 taps would give about √(1 + 4² × 13 / N) = 1.3.
    assert np.all(error_over_that_of_a_known_filter(4) > 1.2)


class HeatedWalk:
    """A random walk with a marginal step, at one of the four times when a heater is switched.

    The step moves the heater's coefficient by a quarter of its size. In a walk a step's date is
    sharp, and no other increment passes 1.8σ, so little but the step's existence is in doubt.
    """

    def __init__(self, method, *, clear_step=0):
        t = np.arange(300)
        increments = np.random.default_rng(0).uniform(-1, 1, t.size) * np.sqrt(3)
        increments[[100, 150, 200, 250]] = {"gls": 4.85, "reml": 5.2}[method], 0, 0, 0
        increments[40] += clear_step
        self.y = np.cumsum(increments)
        self.heater = pd.Series((t >= 100) & (t % 100 < 50), name="heater", dtype=float)
        self.options = {
            "gls": {"method": "gls", "psd": lambda f: 2 / (2 * np.sin(np.pi * f)) ** 2},
            "reml": {"noise": noise.PowerLaw(2)},
        }[method]

        self.others = [40] if clear_step else []
        told = [terms.Step(time) for time in self.others]
        self.without = self.fit(*told).params.loc["heater"]
        self.with_step = self.fit(*told, terms.Step(100)).params.loc["heater"]
        self.move = self.with_step.estimate - self.without.estimate

        self.found = self.fit(terms.UnknownSteps(false_alarm=0.1))
        assert sorted(self.found.found.time) == [*self.others, 100]
        self.p_value = self.found.found.p_value.max()
        assert 0.001 < self.p_value < 0.04, "the step is no longer marginal"
        odds = 0.01 * (1 + len(self.others)) / self.p_value  # as docs/search.md states
        self.chance = odds / (1 + odds)

    def fit(self, *more):
        design = [terms.Polynomial(0), terms.Columns(self.heater), *more]
        return gapfit.fit(self.y, design, **self.options)

    def refusing(self):
        """Return the heater's row after a search that is too strict for the marginal step."""
        fit = self.fit(terms.UnknownSteps(false_alarm=self.p_value / 3))
        assert list(fit.found.time) == self.others
        return fit.params.loc["heater"]


@pytest.mark.parametrize("method", ["gls", "reml"])
def test_a_step_that_may_be_false_widens_the_errors(method):
    walk = HeatedWalk(method)
    heater = walk.found.params.loc["heater"]
    added = heater.stderr**2 - walk.with_step.stderr**2
    # The doubt about the step's date adds a little more.
    assert 0.9 < added / ((1 - walk.chance) * walk.move**2) < 1.5
    assert heater.high - heater.estimate > 1.9 * heater.stderr


@pytest.mark.parametrize("method", ["gls", "reml"])
def test_a_refused_step_that_may_be_real_widens_the_errors(method):
    walk = HeatedWalk(method)
    heater = walk.refusing()
    added = heater.stderr**2 - walk.without.stderr**2
    # The error of the step's size adds a little more.
    assert 0.9 < added / (walk.chance * walk.move**2) < 1.5
    assert heater.high - heater.estimate > 1.9 * heater.stderr
    assert heater.estimate == pytest.approx(walk.without.estimate, abs=0.05 * heater.stderr)


def test_beside_other_steps_a_refused_one_widens_the_errors_and_moves_nothing():
    walk = HeatedWalk("gls", clear_step=20)
    heater = walk.refusing()
    assert heater.estimate == pytest.approx(walk.without.estimate, abs=0.01 * heater.stderr)
    assert heater.stderr**2 - walk.without.stderr**2 > 0.9 * walk.chance * walk.move**2


@pytest.mark.parametrize(
    ("level", "fewest"),
    [
        (np.where(np.arange(1000) < 300, 3.0, 1.0), 2),  # the jump's time and size
        (np.exp(0.6 * np.sin(np.arange(1000) / 20)), 3),  # a period, an amplitude and a phase
    ],
    ids=["jump", "seasons"],
)
def test_the_criteria_count_the_parameters_of_a_drift(level, fewest):
    y = level * np.random.default_rng(0).normal(size=level.size)
    fit = gapfit.fit(y, [terms.Polynomial(0)], noise=noise.Drifting(noise.White()))
    count = fit.aic / 2 + fit.log_likelihood
    assert 1 + fewest - 1e-6 < count < 30  # the white level is one more
    assert fit.bic == pytest.approx(count * np.log(y.size - 1) - 2 * fit.log_likelihood)


def test_a_drift_that_is_not_found_costs_no_parameter():
    y = np.random.default_rng(0).normal(size=1000)
    fit = gapfit.fit(y, [terms.Polynomial(0)], noise=noise.Drifting(noise.White()))
    assert fit.aic / 2 + fit.log_likelihood == pytest.approx(1)
