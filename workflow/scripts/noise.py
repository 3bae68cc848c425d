from gapfit.caching.files import unchanged
from gapfit.study.logs import logging_to
from gapfit.study.stages.noise import write_noise

with logging_to(snakemake.log[0]), unchanged(snakemake.params.files):
    write_noise(snakemake.output[0], snakemake.params.settings, snakemake.params.draws)
