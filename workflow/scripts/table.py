from gapfit.caching.stamps import record_key
from gapfit.study.logs import logging_to
from gapfit.study.results.summary import read_summary
from gapfit.study.tables import TABLES
from gapfit.study.tables.formats import write_table

with logging_to(snakemake.log[0]):
    table = TABLES[snakemake.wildcards.product](read_summary(snakemake.input.summary))
    write_table(table, *snakemake.output)
    record_key(snakemake.log.key, snakemake.params.key)
