"""A function in a user's Python file."""

import site
import sys
import sysconfig
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any

_PACKAGE = Path(__file__).parents[1]


def load_function(file: str, name: str, module_name: str) -> Callable[..., Any]:
    """Run the file as a module that may import those beside it."""
    sys.dont_write_bytecode = True  # which an edit within the same second would leave stale
    if (folder := str(Path(file).absolute().parent)) not in sys.path:
        sys.path.append(folder)
    module = sys.modules[module_name] = ModuleType(module_name)
    module.__file__ = file
    loader = SourceFileLoader(module_name, file)
    exec(loader.source_to_code(loader.get_data(file), file), vars(module))
    return getattr(module, name)


@contextmanager
def fresh_imports() -> Iterator[list[str]]:
    """Make each block import a user's modules anew. The list gets their files as the block ends.

    They are all the Python sources that are neither installed nor gapfit's own.
    """
    before, files = set(sys.modules), list[str]()
    try:
        yield files
    finally:
        installed = [
            sysconfig.get_path("stdlib"),
            *site.getsitepackages(),
            site.getusersitepackages(),
        ]
        libraries = [_PACKAGE.resolve(), *(Path(folder).resolve() for folder in installed)]
        for name in set(sys.modules) - before:
            file = getattr(sys.modules[name], "__file__", None) or ""
            if file.endswith(".py") and not any(
                map(Path(file).resolve().is_relative_to, libraries)
            ):
                files.append(file)
                del sys.modules[name]
