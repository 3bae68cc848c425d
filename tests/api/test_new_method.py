"""A new method needs only its module and its entry."""

import sys
from dataclasses import replace
from types import ModuleType

import numpy as np
import pytest

from gapfit.cli import build_parser
from gapfit.methods import METHODS, Method, karma
from gapfit.study.settings.schema import ConfigError, Schema


def test_a_new_method_is_one_module_and_one_entry(monkeypatch, problem):
    module = ModuleType("halved")
    module.fit = lambda record, options: replace(karma.fit(record, options), method="halved")
    monkeypatch.setitem(sys.modules, "halved", module)
    monkeypatch.setitem(METHODS, "halved", Method(module="halved", label="H", options=("order",)))

    fit = problem.fit("halved", order=2)
    assert fit.method == "halved" and np.isfinite(fit.filled_std).all()
    assert build_parser().parse_args(["fit", "x", "--method", "halved"]).method == "halved"
    config = {"samples": 100, "noise": {"components": {"power_law": {"level": 1}}}}
    assert Schema().apply(config | {"methods": {"halved": {"order": "2"}}})["methods"] == {
        "halved": {"type": "halved", "order": 2}
    }
    with pytest.raises(ConfigError, match="draws: unknown setting"):
        Schema().apply(config | {"methods": {"halved": {"draws": 2}}})
