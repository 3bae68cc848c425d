from gapfit.caching.files import unchanged
from gapfit.study.logs import logging_to
from gapfit.study.stages.linear import write_linear

with logging_to(snakemake.log[0]), unchanged(snakemake.params.files):
    write_linear(
        snakemake.output[0],
        snakemake.params.settings,
        dict(snakemake.input),
        snakemake.params.draws,
    )
