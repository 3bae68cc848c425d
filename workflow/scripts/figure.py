from gapfit.caching.stamps import record_key
from gapfit.study.figures import write_figure
from gapfit.study.logs import logging_to
from gapfit.study.results.summary import read_summary

with logging_to(snakemake.log[0]):
    summary = read_summary(snakemake.input.summary)
    write_figure(snakemake.wildcards.product, summary, *snakemake.output)
    record_key(snakemake.log.key, snakemake.params.key)
