"""How methods, parameters and units are written for a reader."""

import re
from collections.abc import Callable

from gapfit.methods import METHODS
from gapfit.study.store import Settings

SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
# Mathematics is passed on between two private characters, so that all else can be escaped.
MATH = re.compile("\ue000(.*?)\ue001")
_DOLLARS = re.compile(r"\\\$|\$((?:\\.|[^$\\\n])+)\$")


def formulas(text: str) -> list[str]:
    """What stands between pairs of dollar signs."""
    return list(filter(None, _DOLLARS.findall(text)))


def with_math(config: Settings, text: str) -> str:
    """A label from the config, with its mathematics marked if the config asks for that."""
    if not config.get("math"):
        return text
    return _DOLLARS.sub(lambda match: f"\ue000{match[1]}\ue001" if match[1] else "$", text)


def typeset(text: str, plain: Callable[[str], str], formula: Callable[[str], str]) -> str:
    """Write the text and the mathematics of a label, each in its own way."""
    parts = enumerate(MATH.split(text))
    return "".join(formula(part) if index % 2 else plain(part) for index, part in parts)


def in_dollars(formula: str) -> str:
    return f"${formula}$"


def unit_of(config: Settings, quantity: str) -> str:
    return with_math(config, config["units"][quantity])


def method_label(name: str) -> str:
    return METHODS[name].label if name in METHODS else name


def parameter_name(config: Settings, name: str) -> str:
    label = config["display"].get(name, {}).get("label")
    return name if label is None else with_math(config, label)


def parameter_label(config: Settings, name: str) -> str:
    """The parameter with the unit in which it is shown."""
    scale, unit = parameter_scale(config, name), config["display"].get(name, {}).get("unit")
    if not unit and scale != 1:
        digits, power = f"{scale:e}".split("e")
        unit = (
            f"10{str(int(power)).translate(SUPERSCRIPTS)}" if float(digits) == 1 else f"{scale:g}"
        )
    return with_unit(parameter_name(config, name), with_math(config, unit or ""))


def parameter_scale(config: Settings, name: str) -> float:
    return config["display"].get(name, {}).get("scale", 1)


def frequency_unit(config: Settings) -> str:
    units = config["units"]
    default = "Hz" if units["time"] == "s" else f"1/{units['time']}"
    return with_math(config, units.get("frequency", default))


def density_unit(config: Settings) -> str:
    """The unit of an amplitude spectral density."""
    frequency = frequency_unit(config)
    root = f"√{frequency}" if frequency.isalpha() else f"√({frequency})"
    return f"{unit_of(config, 'value') or 1} / {root}"


def with_unit(label: str, unit: str | None) -> str:
    return f"{label} [{unit}]" if unit else label
