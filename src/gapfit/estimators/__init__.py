"""The estimators. Each module has `fit(record, options)` and lists the `OPTIONS` that it uses."""

from dataclasses import fields
from importlib import import_module

from gapfit.estimators.estimate import Estimate, Options
from gapfit.estimators.record import Record
from gapfit.fourier import use_threads

METHODS = {name: f"gapfit.estimators.{name}" for name in ("ols", "gls", "karma", "mecm", "reml")}


def estimate(method: str, record: Record, options: Options) -> Estimate:
    """Fit a record by one of `METHODS`."""
    if method not in METHODS:
        raise ValueError(f"method must be one of {', '.join(METHODS)}, not {method!r}")
    module = import_module(METHODS[method])
    used = ("seed", "progress", "solver", *module.OPTIONS)
    for option in fields(options):
        if option.name not in used and getattr(options, option.name) is not None:
            raise ValueError(f"the method {method!r} does not use the option {option.name}")
    if options.start is not None and len(options.start.beta) != len(record.names):
        raise ValueError(
            f"the start has {len(options.start.beta)} coefficients, "
            f"but the design has {len(record.names)} columns"
        )
    with use_threads():
        result: Estimate = module.fit(record, options)
    return result
