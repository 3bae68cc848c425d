"""A function in a user's Python file."""

import sys
from collections.abc import Callable
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any


def load_function(file: str, name: str, module_name: str) -> Callable[..., Any]:
    """Run the file as a module that may import those beside it."""
    sys.dont_write_bytecode = True  # which an edit within the same second would leave stale
    if (folder := str(Path(file).parent)) not in sys.path:
        sys.path.append(folder)
    module = sys.modules[module_name] = ModuleType(module_name)
    module.__file__ = file
    loader = SourceFileLoader(module_name, file)
    exec(loader.source_to_code(loader.get_data(file), file), vars(module))
    return getattr(module, name)
