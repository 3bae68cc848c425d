from gapfit.study.logs import logging_to
from gapfit.study.stages.window import write_window

with logging_to(snakemake.log[0]):
    write_window(snakemake.output[0], snakemake.params.settings)
