"""The input files of a job: what they hold, and that they do not change while the job reads."""

import ast
import hashlib
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

UNREADABLE = "unreadable"


class InputChangedError(OSError):
    """A file no longer holds the bytes that a key was made from."""


def file_digest(path: str | Path) -> str:
    """A file that cannot be read gets a digest too; the job that needs the file says why."""
    try:
        with open(path, "rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return UNREADABLE


def file_digests(paths: Iterable[str | Path]) -> dict[str, str]:
    return {path: file_digest(path) for path in dict.fromkeys(map(str, paths))}


@contextmanager
def unchanged(digests: Mapping[str, str]) -> Iterator[None]:
    """Raise an error unless the files held the bytes of these digests throughout the block."""
    states = {path: _state(path) for path in digests}  # they show an edit that was undone
    try:
        yield
    finally:
        for path, expected in digests.items():
            if _state(path) != states[path] or file_digest(path) != expected:
                raise InputChangedError(f"{path} changed while it was in use: run again")


def _state(path: str) -> tuple[int, ...] | None:
    try:
        status = os.stat(path)
    except OSError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def own_modules(file: Path) -> list[Path]:
    """List a user's Python file, and all that it imports from its folder, directly or not."""
    found, pending = {file}, [file]
    while pending:
        for name in imported_names(pending.pop()):
            # A package may import its parts relatively, so all of it counts.
            paths = {*file.parent.glob(f"{name}.py"), *(file.parent / name).glob("**/*.py")}
            pending += paths - found
            found |= paths
    return sorted(found)


def imported_names(file: Path) -> set[str]:
    """Return the top-level names that a user's file imports; none if the file cannot be parsed."""
    try:
        nodes = list(ast.walk(ast.parse(file.read_bytes())))
    except (OSError, SyntaxError, ValueError):
        return set()
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    names += [n.module or "" for n in nodes if isinstance(n, ast.ImportFrom) and not n.level]
    return {name.partition(".")[0] for name in names}
