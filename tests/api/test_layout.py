"""The parts import only downwards, and a new method needs only its module and its entry."""

import ast
import sys
from dataclasses import replace
from pathlib import Path
from types import ModuleType

import numpy as np
import pytest

import gapfit
from gapfit.cli import build_parser
from gapfit.inference import karma
from gapfit.inference.methods import METHODS, Method
from gapfit.study.settings.schema import ConfigError, Schema

PACKAGE = Path(gapfit.__file__).parent
PARTS = """arrays errors intervals blas threads native compiled fourier record terms noise
covariance inference io"""
PARTS = [*PARTS.split(), "report", "api", "workers", "many", "study", "cli", "network", "__main__"]


def imports():
    """Pairs of a module and one that it imports, as their dotted parts below gapfit."""
    for path in PACKAGE.rglob("*.py"):
        home = path.relative_to(PACKAGE).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("gapfit."):
                yield home, tuple(node.module.split(".")[1:])


def test_each_part_imports_only_from_those_above_it():
    pairs = {(home[0], other[0]) for home, other in imports() if home[0] != "__init__"}
    assert ("inference", "covariance") in pairs
    assert [pair for pair in pairs if PARTS.index(pair[1]) > PARTS.index(pair[0])] == []


def test_the_subpackages_of_io_do_not_import_each_other():
    folders = {("io", path.parent.name) for path in PACKAGE.glob("io/*/__init__.py")}
    pairs = {(home[:2], other[:2]) for home, other in imports() if home[:2] in folders}
    assert pairs and [(a, b) for a, b in pairs if b in folders - {a}] == []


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
