from gapfit.caching.stamps import record_key
from gapfit.network.listing import write_listing
from gapfit.study.logs import logging_to

with logging_to(snakemake.log[0]):
    record_key(snakemake.log.key, write_listing(snakemake.params.listing))
