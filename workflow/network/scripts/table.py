from gapfit.network.stages import list_series
from gapfit.study.logs import logging_to

with logging_to(snakemake.log[0]):
    print(list_series(snakemake.input.listing, snakemake.output.table))
