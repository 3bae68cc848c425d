# What a batch asks of a cluster. The plan wrote that into the batch.

import json

from gapfit.study import HOME

ENVIRONMENT = f"{HOME}/envs/gapfit.yaml"
BATCH = ".snakemake/records/{name}/batches/{batch}.json"
DONE = ".snakemake/records/{name}/batches/{batch}.done"


def request(key):
    return lambda wildcards: json.loads(Path(BATCH.format(**wildcards)).read_bytes())[
        key
    ]


def growing(key):
    return lambda wildcards, attempt: attempt * request(key)(wildcards)
