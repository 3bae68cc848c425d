from gapfit.network.stages import fit_batch
from gapfit.study.logs import logging_to

with logging_to(snakemake.log[0]):
    fit_batch(snakemake.input[0], snakemake.threads)
