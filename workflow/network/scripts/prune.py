from pathlib import Path

from gapfit.network.listing import prune
from gapfit.study.logs import logging_to

with logging_to(snakemake.log[0]):
    prune(Path(snakemake.params.root), snakemake.params.folders)
