"""The config of a study of records like one that was fitted."""

import json
import math

from gapfit.data.axis import TimeAxis
from gapfit.data.units import SECONDS, seconds_in
from gapfit.methods import DEFAULT, METHODS
from gapfit.results.result import Result

FEWEST_SAMPLES = 50  # as in the schema
_LONGEST_SERIES, _OVERSAMPLE = 2**22, 64
_TEMPLATE = """\
# Do the error bars hold on a record like mine? The noise, the gaps and the signal are those of
# {file}. Its spectrum is taken for the truth, so what that fit missed is missing here too.
# gapfit's manual lists every setting, on its page "Your own study".

name: mine  # results go to results/<name>/
title: Records like mine
seed: 1
draws: 200

samples: {samples}
fs: {fs}

noise:
  components:
    fitted: {{type: fit, file: {file}}}
  oversample: {oversample}  # red noise has power at periods longer than the record{errors}

signal:{signal}

windows:
  observed: {{type: fit, file: {file}}}

methods:
{methods}

measure: {{periodograms: 20, fills: 20}}

units: {units}
display:{display}
"""


def config_like(fit: Result, file: str) -> str:
    """The text of a config.yaml, which finds the fit under the name `file`."""
    record = fit.record
    if (n := len(record.y)) < FEWEST_SAMPLES:
        raise ValueError(f"a study needs {FEWEST_SAMPLES} samples or more, and this fit has {n}")
    if fit.estimate.coupling is not None:
        raise ValueError(
            "this fit has witnesses, which a study does not copy: start from the study "
            "`witnesses`, and describe them under `noise.witnesses`"
        )
    term = f"\n  fitted: {{type: fit, file: {file}}}  # the estimates are the true coefficients"
    units = zip(record.names, fit.model.units, strict=True)
    display = [f"\n  {_flow(name)}: {_flow({'unit': unit})}" for name, unit in units if unit]
    return _TEMPLATE.format(
        file=file,
        samples=n,
        fs=repr(float(record.fs)),
        oversample=max(2, min(_OVERSAMPLE, _LONGEST_SERIES // n)),
        errors=f"\n  errors: {{file: {file}}}" * (fit.estimate.errors is not None),
        signal=term if record.names else " {}",
        methods="\n".join(f"  {name}: {_flow(options)}" for name, options in _methods(fit).items()),
        units=_flow({"time": _time_unit(record.axis), "value": record.unit}),
        display="".join(display) or " {}",
    )


def _methods(fit: Result) -> dict[str, dict[str, float]]:
    """The linear ones to compare with, the default, and that of the fit."""
    methods: dict[str, dict[str, float]] = {"ols": {}, "gls": {}} if fit.record.names else {}
    for name in (DEFAULT, fit.estimate.method):
        if not METHODS[name].linear:
            methods[name] = {"clip": fit.model.clip} if fit.model.clip else {}
            if fit.estimate.errors is not None:
                methods[name]["errors"] = True
            if name == fit.estimate.method and (predictor := fit.estimate.spectrum.predictor()):
                methods[name]["order"] = len(predictor.taps) - 1
    return methods


def _time_unit(axis: TimeAxis) -> str:
    """That of 1 / fs."""
    if axis.unit:
        length = axis.step * seconds_in(axis.unit, axis.year) * axis.fs
        for unit in (axis.unit, *SECONDS):
            if math.isclose(length, seconds_in(unit, axis.year), rel_tol=0.01):
                return unit
    return "sample" if axis.fs == 1 else "unit of time"


def _flow(value: object) -> str:
    """YAML on one line, in which any text stays text."""
    return json.dumps(value, ensure_ascii=False)
