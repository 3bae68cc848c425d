"""YAML keeps the last of two equal keys without a word, so the files are read again for them."""

from pathlib import Path

import yaml

from gapfit.study.settings.errors import ConfigError


def read_strictly(file: Path) -> object:
    """What a config file holds; None if it is something that only Snakemake can read."""
    try:
        text = file.read_bytes()
        _check(yaml.compose(text, yaml.SafeLoader), (), file, set())
        return yaml.safe_load(text)
    except (OSError, yaml.YAMLError):
        return None


def _check(node: yaml.Node | None, path: tuple[object, ...], file: Path, seen: set[int]) -> None:
    if id(node) in seen:  # an alias
        return
    seen.add(id(node))
    if isinstance(node, yaml.SequenceNode):
        for position, item in enumerate(node.value):
            _check(item, (*path, position), file, seen)
    elif isinstance(node, yaml.MappingNode):
        lines: dict[str, int] = {}
        for key, value in node.value:
            name, line = str(key.value), key.start_mark.line + 1
            if name in lines and name != "<<":
                problem = f"duplicate key, on lines {lines[name]} and {line} of {file}; keep one"
                raise ConfigError((*path, name), problem)
            lines[name] = line
            _check(value, (*path, name), file, seen)
