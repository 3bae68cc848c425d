# What the rules ask of the plan and of its batches.

import functools
import json

from gapfit.study import HOME

ENVIRONMENT = f"{HOME}/envs/gapfit.yaml"
BATCH = ".snakemake/records/{name}/batches/{batch}.json"
DONE = ".snakemake/records/{name}/batches/{batch}.done"


@functools.cache
def scheduled():
    asked = workflow.dag_settings
    force = asked.forceall or "fit" in asked.forcerun
    listing = plan.schedule(cores=workflow.resource_settings.cores or 1, force=force)
    batches = expand(DONE, name=plan.settings.name, batch=plan.batches)
    return {"listing": listing, "batches": batches}


def request(key):
    return lambda wildcards: json.loads(Path(BATCH.format(**wildcards)).read_bytes())[
        key
    ]


def growing(key):
    return lambda wildcards, attempt: attempt * request(key)(wildcards)
