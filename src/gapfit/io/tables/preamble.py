"""The step that an instrument states above its table, where the rows have no times."""

import itertools
import re
from collections.abc import Iterator

from gapfit.data.units import SECONDS, duration_unit, parse_frequency
from gapfit.io.cells import has_two_readings
from gapfit.io.table import Sampling
from gapfit.io.tables.delimiters import split

MOST_LINES = 200  # above the table
_STEP = re.compile(r"delta[xt]|dt|x?increment|timestep|sampl(e|ing)(interval|period)")
_RATE = re.compile(r"fs|sampl(e|ing)(rate|frequency)")
_START = re.compile(r"x0|t0|x?start")
_SETTING = re.compile(
    r"""[#%!"\s]*(?P<key>[A-Za-z][\w ]*?)\s*(?:[(\[](?P<bracket>[^)\]]*)[)\]])?[":=,;\s]+"""
    r"""(?P<number>(?>[-+]?\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?))(?![./:-]\w)"""  # no date or clock
    r"""(?:["\s]*[,;]?["\s]*[(\[]?(?P<unit>[^\W\d_][\w/]*+)(?!\s*[:=]))?"""  # no next setting
)


def stated_sampling(lines: list[str], delimiter: str) -> Sampling | None:
    """In seconds, from a setting such as `Delta_X 0.002` or `# sample rate: 4 kHz`."""
    settings = [found for text in _texts(lines, delimiter) if (found := _SETTING.match(text[:200]))]
    step, start, source = 0.0, 0.0, ""
    for setting in settings:
        key = re.sub("[ _]", "", setting["key"]).lower()
        unit, text = setting["bracket"] or setting["unit"] or "", setting["number"]
        if "," in text and has_two_readings(text):
            continue
        # Only among commas does a comma end the number.
        number = float(text.partition(",")[0] if delimiter == "," else text.replace(",", "."))
        seconds = SECONDS.get(duration_unit(unit or "s") or "", 0.0)
        if _START.fullmatch(key) and not text.isdecimal():  # a whole number may be a date
            start = number * seconds
        elif _STEP.fullmatch(key) and number * seconds > 0:
            step, source = number * seconds, setting["key"]
        elif _RATE.fullmatch(key) and number > 0 and re.fullmatch("([mkM]?Hz)?", unit):
            step, source = 1 / parse_frequency(f"{number}{unit}", "s"), setting["key"]
    return Sampling(step, start, "s", source) if step else None


def _texts(lines: list[str], delimiter: str) -> Iterator[str]:
    """Each line, and each cell joined to the cell below it."""
    lines = lines[-MOST_LINES:]
    yield from lines
    for upper, lower in itertools.pairwise(split(line, delimiter) for line in lines):
        yield from (f"{key}={value}" for key, value in zip(upper, lower, strict=False))
