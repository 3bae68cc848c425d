# One model, fitted to every file of a folder. docs/many.md has the settings.

import os
from pathlib import Path

from snakemake.utils import min_version

from gapfit.study.settings.errors import ConfigError

min_version("9.10")


configfile: f"{workflow.basedir}/config.yaml"


include: "common.smk"


plan, root = None, "results"
# A job on a cluster reads this file again. Its batch holds all that it needs.
if workflow.is_main_process:
    from gapfit.network.plan import NetworkPlan

    try:
        plan = NetworkPlan(config, workflow.configfiles)
    except ConfigError as error:
        raise SystemExit(f"Invalid config: {error}") from None
    root = plan.root


include: "rules.smk"


onstart:
    plan.begin()


onerror:
    plan.abandon()


onsuccess:
    logger.info(plan.finish())
    logger.info(f"Results are under {os.path.abspath(root)}")
