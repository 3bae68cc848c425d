"""The config. Its `fit` holds flags of `gapfit fit`, which that command's own parser checks."""

import argparse
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NoReturn

from gapfit.cli import Parser
from gapfit.cli.fit import add_arguments
from gapfit.study.settings.errors import ConfigError, suggest

DEFAULTS = {"name": "network", "files": "data/*", "series_per_job": 100, "fit": {}}
_NOT_HERE = ("help", "out", "json")  # the workflow decides what is written where


@dataclass(frozen=True)
class Settings:
    name: str
    patterns: list[str]
    series_per_job: int
    flags: list[str]

    @classmethod
    def of(cls, config: Mapping[str, Any]) -> "Settings":
        for key in config:
            if key not in DEFAULTS:
                advice = "it belongs under `fit`" if key in _flags() else suggest(key, DEFAULTS)
                raise ConfigError([key], f"unknown setting; {advice}")
        given = DEFAULTS | {key: value for key, value in config.items() if value is not None}
        name, patterns, count = str(given["name"]), _listed(given["files"]), given["series_per_job"]
        if not re.fullmatch(r"\w[\w.-]*", name):
            raise ConfigError(["name"], "use only letters, digits, _, - and points")
        if not patterns or not all(isinstance(pattern, str) for pattern in patterns):
            raise ConfigError(["files"], "give a pattern such as data/*.csv, or a list of them")
        if not str(count).isdecimal() or int(str(count)) < 1:
            raise ConfigError(["series_per_job"], f"{count!r} is not a whole number from 1 up")
        if not isinstance(given["fit"], Mapping):
            raise ConfigError(["fit"], "give flags of `gapfit fit` as lines such as `poly: 1`")
        flags = [word for key, value in given["fit"].items() for word in _words(str(key), value)]
        return cls(name, patterns, int(str(count)), flags)


def parse(flags: Sequence[str]) -> argparse.Namespace:
    """As `gapfit fit` would, but for the files."""
    return _ConfigParser().parse_args(["FILE", *flags])


class _ConfigParser(Parser):
    def __init__(self) -> None:
        super().__init__()
        add_arguments(self)

    def error(self, message: str) -> NoReturn:
        flag, problem = re.findall(r"(?s)(?:argument --([\w-]+): )?(.*)", message)[0]
        raise ConfigError(filter(None, ["fit", flag.replace("-", "_")]), problem)


def _flags() -> dict[str, argparse.Action]:
    """By the key that each has in a config."""
    actions = (action for action in _ConfigParser()._actions if action.option_strings)
    flags = {action.option_strings[-1][2:].replace("-", "_"): action for action in actions}
    return {key: action for key, action in flags.items() if key not in _NOT_HERE}


def _words(key: str, value: Any) -> Iterator[str]:
    """A setting as it would be typed. A list repeats a flag that can be repeated."""
    flags = _flags()
    if (action := flags.get(key.replace("-", "_"))) is None:
        advice = "the workflow sets it" if key in _NOT_HERE else suggest(key, flags)
        raise ConfigError(["fit", key], f"unknown setting; {advice}")
    flag, items = action.option_strings[-1], _listed(value)
    if value is None or not items:
        return
    if action.nargs == 0:
        if str(value).lower() not in ("true", "false"):
            raise ConfigError(["fit", key], f"{value!r} is not true or false")
        yield from [flag] * (str(value).lower() == "true")
    elif action.nargs is not None:  # each use takes several words
        for use in items if any(isinstance(item, list) for item in items) else [items]:
            if isinstance(action.nargs, int) and len(_listed(use)) != action.nargs:
                raise ConfigError(
                    ["fit", key], f"give {list(action.metavar or ())}, or a list of such"
                )
            yield from [flag, *(_text(key, word) for word in _listed(use))]
    elif isinstance(action, argparse._AppendAction):
        yield from (f"{flag}={_text(key, item)}" for item in items)
    elif len(items) == 1 or key == "time":
        yield f"{flag}={','.join(_text(key, item) for item in items)}"
    else:
        raise ConfigError(["fit", key], "give one value, not a list")


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _text(key: str, value: Any) -> str:
    if value is None or isinstance(value, bool | list | Mapping):
        raise ConfigError(["fit", key], f"YAML read {value!r} here: for text, put it in quotes")
    return str(value)
