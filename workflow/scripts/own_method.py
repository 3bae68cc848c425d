from gapfit.caching.files import unchanged
from gapfit.study.logs import logging_to
from gapfit.study.stages.own_method import write_own

with logging_to(snakemake.log[0]), unchanged(snakemake.params.files):
    write_own(
        snakemake.output[0],
        snakemake.params.settings,
        dict(snakemake.input),
        snakemake.params.draws,
    )
