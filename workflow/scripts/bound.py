from gapfit.caching.files import unchanged
from gapfit.study.logs import logging_to
from gapfit.study.stages.bound import write_bound

with logging_to(snakemake.log[0]), unchanged(snakemake.params.files):
    write_bound(snakemake.output[0], snakemake.params.settings, dict(snakemake.input))
