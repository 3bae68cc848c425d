from gapfit.study.collect import write_summary
from gapfit.study.logs import logging_to

with logging_to(snakemake.log[0]):
    write_summary(snakemake.output[0], snakemake.params.manifest)
