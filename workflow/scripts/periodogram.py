from gapfit.caching.files import unchanged
from gapfit.study.logs import logging_to
from gapfit.study.stages.periodogram import write_periodograms

with logging_to(snakemake.log[0]), unchanged(snakemake.params.files):
    write_periodograms(
        snakemake.output[0],
        snakemake.params.settings,
        dict(snakemake.input),
        snakemake.params.draws,
    )
