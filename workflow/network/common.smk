# What the rules ask of the plan and of its batches.

import functools
import json

from gapfit.network import BATCHES, TABLE_KEY
from gapfit.study import HOME

ENVIRONMENT = f"{HOME}/envs/gapfit.yaml"
BATCH = f"{BATCHES}/{{batch}}.json"
DONE = f"{BATCHES}/{{batch}}.done"


@functools.cache
def scheduled():
    asked = workflow.dag_settings
    force = asked.forceall or "fit" in asked.forcerun
    plan.schedule(cores=workflow.resource_settings.cores or 1, force=force)
    return plan


def table_inputs(wildcards):
    batches = expand(DONE, name=plan.settings.name, batch=list(scheduled().batches))
    return [*batches, *plan.table_stamps()]


def batch_content(wildcards):
    if plan is None:  # in a job on a cluster
        return json.loads(Path(BATCH.format(**wildcards)).read_bytes())
    return scheduled().batches[wildcards.batch]


def request(key):
    return lambda wildcards: batch_content(wildcards)[key]


def growing(key):
    return lambda wildcards, attempt: attempt * request(key)(wildcards)
