from gapfit.caching.files import unchanged
from gapfit.study.logs import logging_to
from gapfit.study.stages.signal import write_signal

with logging_to(snakemake.log[0]), unchanged(snakemake.params.files):
    write_signal(snakemake.output[0], snakemake.params.settings)
