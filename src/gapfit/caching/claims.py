"""A workflow's hold on its folder of results, from its first job to its last."""

from contextlib import ExitStack
from pathlib import Path

from gapfit.io.atomic import FolderInUseError, clear_leftovers, locked_folder


def claim(root: Path) -> ExitStack:
    """Lock the folder and clear what a killed run has left. Closing the result frees the folder.

    Snakemake's own lock lets a second run start if the two have no output in common.
    """
    held = ExitStack()
    try:
        held.enter_context(locked_folder(root))
    except FolderInUseError as error:
        raise SystemExit(f"Error: {error}") from None
    for folder in {path.parent for path in root.rglob(".*")}:
        clear_leftovers(folder)
    return held
