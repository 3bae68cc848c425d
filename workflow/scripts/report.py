from gapfit.caching.stamps import record_key
from gapfit.study.logs import logging_to
from gapfit.study.report import write_report
from gapfit.study.results.summary import read_summary

with logging_to(snakemake.log[0]):
    figures = list(zip(snakemake.input.figures, snakemake.input.captions, strict=True))
    write_report(snakemake.output[0], read_summary(snakemake.input.summary), figures)
    record_key(snakemake.log.key, snakemake.params.key)
