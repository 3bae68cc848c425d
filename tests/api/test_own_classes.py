"""A user's own terms and noise model, made from the exported base classes alone."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import gapfit
from gapfit import noise, terms

N = 320
T = np.arange(N, dtype=float)
SIGMA = np.random.default_rng(1).uniform(0.3, 2, N)


@dataclass(frozen=True)
class Square(terms.Term):
    """A square wave and its quadrature: a linear term."""

    period: float

    coefficients = ("in phase", "quadrature")

    def columns(self, times, parameters):
        phases = 2 * np.pi * (times + 0.5) / self.period
        return np.sign(np.column_stack([np.cos(phases), np.sin(phases)]))


@dataclass(frozen=True)
class Pulse(terms.Term):
    """A Gaussian pulse, whose time and width are fitted too."""

    time: float
    width: float

    coefficients = ("height",)

    @property
    def parameters(self):
        return {"time": self.time, "width": self.width}

    def columns(self, times, parameters):
        return np.exp(-(((times - parameters["time"]) / parameters["width"]) ** 2) / 2)


class ExactPulse(Pulse):
    def derivatives(self, times, parameters, beta):
        x = (times - parameters["time"]) / parameters["width"]
        slope = beta[0] * self.columns(times, parameters) * x / parameters["width"]
        return np.column_stack([slope, slope * x])


class Lorentzian(noise.NoiseModel):
    """Noise that is flat up to a corner, and then falls as the square of the frequency."""

    @property
    def parameters(self):
        return {"plateau": 5.0, "corner": 0.2}

    def psd(self, f, plateau, corner):
        return plateau / (1 + (f / corner) ** 2)


NOISE = {"plateau": 12.0, "corner": 0.1}
TRUTH = {"in phase": 2.0, "quadrature": -1.0, "height": 40.0, "time": 100.0, "width": 6.0}


def signal(t):
    return Square(16).columns(t, {}) @ [2, -1] + 40 * Pulse(0, 0).columns(t, TRUTH)


def draw(sigma=0.0, level=1.0):
    rng = np.random.default_rng(2)
    own = gapfit.simulate(lambda f: Lorentzian().psd(f, **NOISE), N, seed=3)
    y = signal(T) + level * (own + sigma * rng.standard_normal(N))
    return np.where(rng.random(N) < 0.05, np.nan, y)


def assert_near(table, truth):
    rows = table.loc[list(truth)]
    assert np.all(np.abs(rows.estimate - list(truth.values())) < 3.5 * rows.stderr), rows


@pytest.fixture(scope="module")
def own():
    return gapfit.fit(draw(), [Square(16), Pulse(97, 8)], noise=Lorentzian())


def test_they_give_the_fit_of_the_same_columns_and_functions(own):
    def pulse(t, height, time, width):
        return height * np.exp(-(((t - time) / width) ** 2) / 2)

    design = [Square(16).columns(T, {}), terms.Function(pulse, height=1, time=97, width=8)]
    plain = gapfit.fit(
        draw(), design, noise=noise.Function(Lorentzian().psd, plateau=5, corner=0.2)
    )
    assert own.converged and own.names == tuple(TRUTH)
    assert_allclose(own.params, plain.params, rtol=1e-4)
    assert_allclose(own.noise_params, plain.noise_params, rtol=1e-4)
    assert_near(own.params, TRUTH)
    assert_near(own.noise_params, NOISE)


def test_given_derivatives_are_used_and_agree_with_differences(own):
    calls = []

    class Watched(ExactPulse):
        def derivatives(self, *arguments):
            calls.append(1)
            return super().derivatives(*arguments)

    exact = gapfit.fit(draw(), [Square(16), Watched(97, 8)], noise=Lorentzian())
    assert calls
    assert_allclose(exact.params, own.params, rtol=1e-3)


def test_a_name_tells_two_of_a_kind_apart():
    design = [Square(16, name="fast"), Square(64, name="slow"), Pulse(97, 8, name="first")]
    fit = gapfit.fit(draw(), design, noise=Lorentzian(name="slow") + noise.White())
    assert_near(fit.params, {"fast in phase": 2, "slow in phase": 0, "first time": 100})
    assert list(fit.noise_params.index) == ["slow plateau", "slow corner", "white"]


@pytest.mark.parametrize(
    ("pulse", "kind"), [(Pulse, "alone"), (ExactPulse, "errors"), (Pulse, "drifting")]
)
def test_they_work_with_searches_outliers_and_other_noise(pulse, kind):
    model, y = {
        "alone": (Lorentzian(), draw()),
        "errors": (Lorentzian() + noise.Errors(SIGMA), draw(sigma=SIGMA)),
        "drifting": (noise.Drifting(Lorentzian()), draw(level=np.where(T < 160, 1.0, 0.3))),
    }[kind]
    # The step is weaker than the pulse, which would otherwise start by leaping to it.
    y += 15 * (T >= 290) + 3 * np.cos(2.2 * T)
    y[50] = 40
    searches = [terms.UnknownSteps(), terms.UnknownSinusoids(), terms.Outliers()]
    fit = gapfit.fit(y, [Square(16), pulse(97, 8), *searches], noise=model)
    found = fit.found.set_index("kind")
    assert fit.converged and sorted(found.index) == ["outlier", "sinusoid", "step"]
    assert (found.time["step"], found.time["outlier"]) == (290, 50)
    assert found.frequency["sinusoid"] == pytest.approx(2.2 / (2 * np.pi), abs=0.2 / N)
    assert_near(fit.params, TRUTH)
    assert_near(
        fit.noise_params, {"corner": 0.1} | ({"error_scale": 1} if kind == "errors" else {})
    )
    assert (fit.noise_level[0] > 2 * fit.noise_level[-1]) == (kind == "drifting")


def test_they_are_predicted_summarised_and_drawn(own):
    ahead = Square(16).columns(N + np.arange(20), {}) @ own.beta[:2]
    assert_allclose(own.predict(20)["model"], ahead, atol=1e-9)
    assert all(word in own.summary() for word in (*TRUTH, *NOISE, "lorentzian"))
    curves = [line.get_ydata() for line in own.plot().axes[0].lines]
    model, seen = draw() - own.residuals, ~np.isnan(draw())
    assert any(len(y) == N and np.allclose(y[seen], model[seen]) for y in curves)


def test_a_saved_fit_opens_without_the_classes(own, tmp_path):
    own.save(tmp_path / "fit.h5")
    assert b"test_own_classes" not in (tmp_path / "fit.h5").read_bytes()
    loaded, f = gapfit.load(tmp_path / "fit.h5"), np.geomspace(1e-3, 0.5, 20)
    assert loaded.summary() == own.summary()
    pd.testing.assert_frame_equal(loaded.params, own.params)
    assert_allclose(loaded.psd(f), Lorentzian().psd(f, *own.noise_params.estimate), rtol=1e-3)
    assert_allclose(loaded.filled, own.filled)


def subclass(base, **members):
    return type("Mine", (base,), members)()


def ramp(self, times, parameters):
    return times


def decay(self, times, parameters):
    return np.exp(-times / parameters["tau"])


CURVE = {"coefficients": ("a",), "parameters": {"tau": 50.0}, "columns": decay}


@pytest.mark.parametrize(
    ("members", "cause"),
    [
        ({"columns": ramp}, "needs `coefficients`"),
        ({"coefficients": ("a", "a"), "columns": ramp}, "names unlike each other"),
        ({"coefficients": "slope", "columns": ramp}, "coefficients"),
        ({"coefficients": lambda self: ("a",), "columns": ramp}, "coefficients"),
        ({"coefficients": ("a",)}, "must define columns"),
        ({"coefficients": ("a", "b"), "columns": ramp}, r"shape \(\d+,\), not \(\d+, 2\)"),
        ({"coefficients": ("a",), "columns": lambda *_: None}, "shape"),
        ({"coefficients": ("a",), "columns": lambda _, t, p: t * 1j}, "real"),
        ({"coefficients": ("a",), "columns": lambda _, t, p: 1 / 0}, "division by zero"),
        (CURVE | {"coefficients": ("tau",)}, "names unlike each other"),
        (CURVE | {"parameters": {"tau": "long"}}, "tau"),
        (CURVE | {"parameters": ("tau",)}, "parameters"),
        (CURVE | {"derivatives": lambda _, t, *p: np.ones((len(t), 3))}, "shape"),
    ],
)
def test_a_badly_written_term_is_named_with_its_fault(members, cause):
    with pytest.raises(ValueError, match=cause) as raised:
        gapfit.fit(draw(), [subclass(terms.Term, **members)])
    assert "Mine" in str(raised.value)


LEVEL = {"parameters": {"level": 1.0}}


@pytest.mark.parametrize(
    ("members", "cause"),
    [
        ({"psd": lambda _, f: 1 + f}, "needs a starting value"),
        (LEVEL, "must define psd"),
        ({"parameters": {"level": -1}}, "level must start positive"),
        ({"parameters": ("level",)}, "parameters"),
        ({"parameters": lambda self: {"level": 1}}, "parameters"),
        (LEVEL | {"psd": lambda _, f, level: -level + f}, "positive"),
        (LEVEL | {"psd": lambda _, f, level: np.ones(3)}, "shape|one value"),
        (LEVEL | {"psd": lambda _, f, height: height + f}, "level"),
    ],
)
def test_a_badly_written_noise_model_is_refused_with_its_fault(members, cause):
    with pytest.raises(ValueError, match=cause):
        gapfit.fit(draw(), noise=subclass(noise.NoiseModel, **members))
