"""The most that a study may ask for. Each limit is checked before the work that it bounds."""

from collections.abc import Iterable, Mapping

from gapfit.study.settings.errors import ConfigError

MOST_SAMPLES = 100_000_000
MOST_DRAWS = 1_000_000
MOST_EXPERIMENTS = 5_000  # windows, cases, and the patterns at all points of the sweeps
MOST_JOBS = 200_000
MOST_PARTS = 1_000  # of one union of windows, with those of the unions in it
MOST_VALUES = 200_000  # in a config, with each YAML alias counted as what it stands for
MOST_LEVELS = 30  # of nesting, in a config or in a union


def require_at_most(
    count: int, most: int, things: str, path: Iterable[object], advice: str
) -> None:
    if count > most:
        raise ConfigError(path, f"this asks for more than the limit of {most:,} {things}; {advice}")


def check_size(config: object) -> None:
    """Refuse a config whose aliases repeat or nest so often that nothing else could walk it."""
    pending: list[tuple[object, tuple[object, ...]]] = [(config, ())]
    count = 0
    while pending:
        value, path = pending.pop()
        if isinstance(value, Mapping):
            items = list(value.items())
        elif isinstance(value, list | tuple):
            items = list(enumerate(value))
        else:
            continue
        count += len(items)
        require_at_most(
            count,
            MOST_VALUES,
            "values",
            path[:1],
            "repeat fewer YAML aliases, or move long lists to files",
        )
        require_at_most(len(path), MOST_LEVELS, "levels", path[:1], "does an alias hold itself?")
        pending += [(item, (*path, key)) for key, item in items]
