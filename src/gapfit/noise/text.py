"""Noise models as the command and a study's config spell them, such as white+powerlaw."""

import re
from functools import reduce
from operator import add

from gapfit.noise.drift import Drifting
from gapfit.noise.model import NoiseModel
from gapfit.noise.named_models import Autoregression, PowerLaw, White
from gapfit.noise.spline import Spline

_PLAIN = {
    "spline": Spline(),
    "white": White(),
    "powerlaw": PowerLaw(),
    "flicker": PowerLaw(1, name="flicker"),
    "randomwalk": PowerLaw(2, name="randomwalk"),
}
_CHOICES = "spline, or a sum of white, powerlaw, powerlaw:INDEX, flicker, randomwalk and ar:ORDER"


def from_text(text: str, *additions: NoiseModel, drift: bool = False) -> NoiseModel:
    words = [word.strip() for word in text.lower().split("+")]
    if repeated := [word for word in words if word and words.count(word) > 1]:
        raise ValueError(f"the noise {text!r} has {repeated[0]} twice")
    kinds = [word.partition(":")[0] for word in words]
    shared = [kinds.count(kind) > 1 for kind in kinds]
    model: NoiseModel = reduce(add, [*map(_part, words, shared), *additions])
    return Drifting(model) if drift else model


def _part(word: str, shares_kind: bool) -> NoiseModel:
    if word in _PLAIN:
        return _PLAIN[word]
    name = word.replace(":", "") if shares_kind else None
    if found := re.fullmatch(r"ar:(\d+)", word):
        return Autoregression(int(found[1]), name=name)
    if found := re.fullmatch(r"powerlaw:(-?(\d+\.?\d*|\.\d+))", word):
        return PowerLaw(float(found[1]), name=name)
    raise ValueError(f"{word!r} is no noise model: choose {_CHOICES}")
