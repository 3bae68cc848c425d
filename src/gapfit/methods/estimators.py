"""A method of the table as the inner loop takes it. Its module is imported only when it is used."""

from functools import partial
from importlib import import_module

from gapfit.fitting.estimator import Estimator, IterationCount
from gapfit.methods import METHODS
from gapfit.methods.options import Options
from gapfit.methods.whole import WholeFit


def estimator_for(method: str, options: Options, count: IterationCount) -> Estimator:
    module, learns_noise = import_module(METHODS[method].module), options.psd is None
    if hasattr(module, "begin"):
        return Estimator(partial(module.begin, options=options, count=count), learns_noise)
    return Estimator(lambda _: WholeFit(module.fit, options, count), learns_noise)
