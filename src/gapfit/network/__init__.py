"""The workflow over a folder of records: which files to fit, in which jobs, and what is done."""

from gapfit.study import HOME

FOLDER_VERSION = 1  # of what `gapfit init --study records` writes
BATCHES = ".snakemake/records/{name}/batches"
TABLE_KEY = "logs/table.key"  # under the folder of results


def workflow_file(version: int) -> str:
    """The installed workflow, for the Snakefile of a folder of this format version to include."""
    if version > FOLDER_VERSION:
        raise SystemExit(
            f"This workflow has format version {version}, but this gapfit reads up to "
            f"{FOLDER_VERSION}: upgrade gapfit"
        )
    return str(HOME / "workflow" / "network" / "network.smk")
