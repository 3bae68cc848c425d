"""Digests of settings, input files and code, from which keys are made."""

import ast
import hashlib
import json
import os
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any

from gapfit.caching.files import file_digest, imported_names, own_modules

PACKAGE = Path(__file__).resolve().parents[1]


def digest(*parts: Any) -> str:
    """A short digest of plain data, in which the order of keys does not count."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:12]


def files_in(settings: Any) -> Iterator[str]:
    """Yield each `file` in the settings, and the modules that a file with a `function` imports."""
    if isinstance(settings, dict):
        if isinstance(file := settings.get("file"), str):
            yield from map(str, own_modules(Path(file)) if "function" in settings else [file])
        settings = list(settings.values())
    if isinstance(settings, list):
        for item in settings:
            yield from files_in(item)


def by_content(settings: Any, digests: Mapping[str, str]) -> Any:
    """Return the settings with each `file` replaced by digests. `digests` are of `files_in`."""
    if isinstance(settings, list):
        return [by_content(item, digests) for item in settings]
    if not isinstance(settings, dict):
        return settings
    contents = {key: by_content(value, digests) for key, value in settings.items()}
    if isinstance(file := settings.get("file"), str):
        modules = own_modules(Path(file)) if "function" in settings else []
        contents["file"] = [digests[file], *(digests[str(path)] for path in modules)]
        if any(PACKAGE.name in imported_names(path) for path in modules):
            contents["file"].append(package_digest())
    return contents


@cache
def package_digest() -> str:
    """A digest of all gapfit's code, for a job that may run any of it."""
    return digest([file_digest(path) for path in sorted(PACKAGE.rglob("*.py"))])


def code_digest(script: Path, *modules: str, package: Path = PACKAGE) -> str:
    """A digest of a script, of `modules`, and of all that they import from the package.

    It covers the syntax trees without their docstrings, so comments and layout do not count.
    """
    return digest(sorted(_parse(path)[0] for path in closure(script, *modules, package=package)))


def closure(script: Path, *modules: str, package: Path = PACKAGE) -> set[Path]:
    """The source files that a script and `modules` reach through their imports."""
    found, tried, names = {script}, set(), {*modules, *_parse(script)[1]}
    while names:
        tried |= names
        paths = {path for name in names if (path := _source(name, package))} - found
        found |= paths
        names = {name for path in paths for name in _parse(path)[1]} - tried
    return found


def _source(module: str, package: Path) -> Path | None:
    top, *rest = module.split(".")
    if top != package.name:
        return None
    stem = os.path.join(package, *rest)  # most names are no modules, and a Path is slow to make
    files = (os.path.join(stem, "__init__.py"), f"{stem}.py")
    return next((Path(file) for file in files if os.path.isfile(file)), None)


def _parse(path: Path) -> tuple[str, tuple[str, ...]]:
    return _parse_text(path.read_bytes())


@cache
def _parse_text(source: bytes) -> tuple[str, tuple[str, ...]]:
    """A digest of what the source does, and every name that it may import."""
    tree = ast.parse(source)
    imports = [name for node in _essentials(tree) for name in _imports(node)]
    return digest(ast.unparse(tree)), tuple(imports)


def _imports(node: ast.AST) -> Iterator[str]:
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        if node.level:
            raise ValueError(f"cannot follow the relative import of {node.module}")
        yield str(node.module)
        yield from (f"{node.module}.{alias.name}" for alias in node.names)


def _essentials(node: ast.AST) -> Iterator[ast.AST]:
    """Each statement within a node, while dropping from the tree those that never run.

    Expressions hold no statements, and are most of a tree, so they are not visited.
    """
    for field in ("body", "orelse", "finalbody", "handlers", "cases"):
        if block := getattr(node, field, None):
            block[:] = _running(block)
            for statement in block:
                yield statement
                yield from _essentials(statement)


def _running(block: list[Any]) -> Iterator[ast.AST]:
    """A block without its docstrings, and without what only a type checker reads."""
    for node in block:
        if isinstance(node, ast.If) and _last_name(node.test) == "TYPE_CHECKING":
            yield from _running(node.orelse)
        elif not (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)):
            yield node


def _last_name(node: ast.expr) -> str:
    return getattr(node, "id", None) or getattr(node, "attr", "")
