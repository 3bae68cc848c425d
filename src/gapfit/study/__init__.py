"""Monte Carlo studies: settings, a plan, stages that compute, results, tables and figures."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
# Where the workflow is: inside an installed package, or at the root of a checkout.
HOME = _PACKAGE / "_study" if (_PACKAGE / "_study").is_dir() else _PACKAGE.parents[1]
FOLDER_VERSION = 2  # of what `gapfit init` writes


def workflow_file(version: int) -> str:
    """The installed workflow, for the Snakefile of a folder of this format version to include."""
    if version > FOLDER_VERSION:
        raise SystemExit(
            f"This study has format version {version}, but this gapfit reads up to "
            f"{FOLDER_VERSION}: upgrade gapfit"
        )
    return str(HOME / "workflow" / "study.smk")
