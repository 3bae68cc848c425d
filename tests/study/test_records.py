"""Windows, noise models and signals, from their settings."""

from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import trapezoid

from gapfit.data.windows import periodic_window, separated_window
from gapfit.study.stages.noise import build_psd
from gapfit.study.stages.readers import read_columns
from gapfit.study.stages.signal import build_signal
from gapfit.study.stages.window import build_window


def windows_of(plan):
    return {work.experiment.name: build_window(work.experiment.settings) for work in plan.works}


def psd_of(plan):
    return build_psd(plan.works[0].experiment.settings["noise"])


def lost(observed):
    return np.flatnonzero(~observed).tolist()


def test_periodic_gaps_do_not_drift_and_reach_in_from_before_the_record():
    observed = periodic_window(32, period=10.4, length=3, phase=0.9)
    assert lost(observed) == [0, 1, 9, 10, 11, 20, 21, 22, 30, 31]


@pytest.mark.parametrize(("count", "length"), [(1, 999), (70, 10), (500, 1)])
def test_separated_gaps_lose_exactly_their_share(count, length):
    observed = separated_window(1000, count=count, length=length, rng=np.random.default_rng(0))
    assert len(lost(observed)) == count * length


def test_windows_from_files_and_their_union(make_plan):
    Path("mask.txt").write_text("1\n" * 100 + "0\n" * 2 + "1\n" * 498)
    Path("cuts.csv").write_text("\ufeffstart;end\r\n0,3;0,6\r\n59,9;70\r\n", encoding="utf-8")
    given = {
        "mask": {"file": "mask.txt"},
        "intervals": {"file": "cuts.csv"},
        "random": {"count": 5, "duration": 0.2},
        "union": {"of": ["mask", "random", {"type": "intervals", "at": [[2, 2.2]]}]},
    }
    built = windows_of(make_plan(fs=10, windows=given))
    assert lost(built["mask"]) == [100, 101]
    assert lost(built["intervals"]) == [3, 4, 5, 599]
    assert len(lost(built["random"])) == 10
    assert set(lost(built["union"])) == {20, 21, 100, 101, *lost(built["random"])}


def test_components_add_and_transfer_functions_multiply(make_plan):
    Path("asd.txt").write_text("# f asd\n0 0\n1e-4 100\n1 1\n")
    model = {
        "components": {"asd_table": {"file": "asd.txt"}, "power_law": {"level": 3, "exponent": 2}},
        "transfer": {
            "lowpass": {"frequency": 0.1, "order": 2},
            "rational": {"numerator": [2], "denominator": [1, 1]},
        },
    }
    f = np.array([0.01, 0.1, 0.4])
    expected = (1 / f + 3 * f**2) / (1 + (f / 0.1) ** 4) * 4 / (1 + (2 * np.pi * f) ** 2)
    np.testing.assert_allclose(psd_of(make_plan(noise=model))(f), expected, rtol=1e-12)


def test_a_line_holds_its_variance_and_a_resonance_peaks_by_its_quality(make_plan):
    line = {"variance": 7, "frequency": 0.2, "width": 0.002}
    f = np.linspace(0.15, 0.25, 2001)
    extra = psd_of(make_plan(noise__components__line=line))(f) - psd_of(make_plan())(f)
    assert trapezoid(extra, f) == pytest.approx(7)
    resonance = {"resonance": {"level": 3, "frequency": 0.1, "quality": 20}}
    values = psd_of(make_plan(noise__components=resonance))(np.array([1e-6, 0.1]))
    np.testing.assert_allclose(values, [3, 1200])


def test_terms_become_named_columns(make_plan):
    np.savetxt(
        "house.csv", np.arange(1200).reshape(600, 2) % 7, delimiter=",", header="a,b", comments=""
    )
    terms = {
        "drift": {"type": "polynomial", "degree": 1, "origin": 100, "scale": 50},
        "step": {"time": 10, "coefficients": ["3e-15"]},
        "file": {"file": "house.csv", "columns": ["b"]},
    }
    signal = build_signal(make_plan(fs=2, signal=terms).works[0].signal.settings)
    assert signal.names == ["drift_0", "drift_1", "step", "b"]
    assert signal.beta.tolist() == [0, 0, 3e-15, 0]
    np.testing.assert_allclose(signal.design[[19, 20]], [[1, -1.81, 0, 4], [1, -1.8, 1, 6]])


def test_a_ramp_and_a_decay(make_plan):
    terms = {"ramp": {"time": 10}, "decay": {"time": 20, "tau": 5, "shape": "exp"}}
    signal = build_signal(make_plan(fs=2, signal=terms).works[0].signal.settings)
    np.testing.assert_allclose(signal.design[[10, 50]], [[0, 0], [15, 1 - np.exp(-1)]])


@pytest.mark.parametrize(
    ("text", "header", "rows"),
    [
        ("# a b\n1 2\n\n3 4#note\n", [], [[1, 2], [3, 4]]),
        ("a;b\n1,5;2\n", ["a", "b"], [[1.5, 2]]),
        ("1 0 1", [], [[1, 0, 1]]),
    ],
)
def test_a_studys_tables_keep_their_own_conventions(tmp_path, text, header, rows):
    (tmp_path / "table.txt").write_text(text)
    names, values = read_columns(str(tmp_path / "table.txt"))
    assert (names, values.tolist()) == (header, rows)


def test_a_method_may_cut_outliers(run_study):
    methods = {"reml": {}, "clipped": {"type": "reml", "clip": 2.5}}
    plain, clipped = run_study(draws=2, methods=methods).outcomes[0].methods
    assert np.all(clipped.data["psd_ratio_mean"].mean() < plain.data["psd_ratio_mean"].mean())
