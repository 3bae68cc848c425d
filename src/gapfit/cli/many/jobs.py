"""From flags that name several files and columns to the arguments of each series alone."""

import os
from argparse import Namespace
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle
from pathlib import Path

from gapfit.cli.fit import for_series, side_files
from gapfit.cli.many.names import as_text, file_names, folder_names
from gapfit.cli.many.products import FOLDERS, PAGE, TABLE
from gapfit.cli.noise import list_noises
from gapfit.cli.sources import read_options
from gapfit.errors import InputError, Option
from gapfit.io.events import Events

MOST_NAMED = 5


@dataclass(frozen=True)
class Member:
    name: str
    folder: str  # from the folder of the table
    column: int  # which of the values
    args: Namespace  # as for `gapfit fit` on this series alone


Job = list[Member]  # one series, or the columns of a file that are searched together


def list_jobs(paths: Sequence[Path], args: Namespace) -> tuple[list[Job], list[str]]:
    """The jobs, and warnings about them all. What would fail every series is refused here."""
    files, doubts = _records(_files(paths), args)
    values = args.value or [None]
    if repeated := [value for value, count in Counter(values).items() if count > 1]:
        raise InputError(Option("value"), f" {repeated[0]} is given twice")
    sample = for_series(args, files[0])
    read_options(sample)
    list_noises(sample)
    for path in side_files(args):
        path.open("rb").close()
    events = Events(args.events) if args.events else None
    names, arguments = [], []
    for file, name in zip(files, file_names(files), strict=True):
        known = events.of(name, file) if events else []
        for column, value in enumerate(values):
            names.append(f"{name}:{as_text(value)}" if len(values) > 1 else name)
            arguments.append(for_series(args, file, column, known))
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise ValueError(f"two series would be named {repeated[0]}: rename one of the files")
    folders = (f"{FOLDERS}/{name}" for name in folder_names(names))
    members = list(map(Member, names, folders, cycle(range(len(values))), arguments))
    size = len(values) if _is_joint(args) else 1
    jobs = [members[first : first + size] for first in range(0, len(members), size)]
    return jobs, doubts + ([] if events is None else _about(events, args.events))


def _files(paths: Sequence[Path]) -> list[Path]:
    """Each once. A folder stands for the files in it that are not hidden."""
    files: dict[str, Path] = {}
    for path in paths:
        found = [path]
        if path.is_dir():
            found = [f for f in sorted(path.iterdir()) if not f.is_dir() and f.name[0] != "."]
            if not found:
                raise ValueError(f"the folder {path} holds no file")
        for file in found:
            files.setdefault(os.path.abspath(file), file)
    return list(files.values())


def _records(files: list[Path], args: Namespace) -> tuple[list[Path], list[str]]:
    """Without what a pattern such as *.csv takes in by accident, and a warning if it may not be."""
    absolute = os.path.abspath
    plain = [args.events, *(args.out / name for name in (TABLE, PAGE) if args.out)]
    shared = {absolute(path) for path in side_files(args)} - {absolute(args.events or "")}
    others = shared | {absolute(path) for path in plain if path}
    if not (records := [file for file in files if absolute(file) not in others]):
        return files, []
    doubt = "{} serves all series, and so is not fitted itself"
    return records, [doubt.format(file) for file in files if absolute(file) in shared]


def _is_joint(args: Namespace) -> bool:
    return "steps" in args.find and not args.separate


def _about(events: Events, path: Path) -> list[str]:
    if not events:
        return [f"{path} lists no event"]
    stations = events.unused
    some = ", ".join(stations[:MOST_NAMED]) + ", ..." * (len(stations) > MOST_NAMED)
    return [f"no file is named like {len(stations)} of the stations in {path}: {some}"] * bool(some)
