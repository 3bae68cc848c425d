# A Monte Carlo study of regression with gaps in coloured noise. docs/config.md has the settings.

import os

from snakemake.utils import min_version

from gapfit.study.config import is_whole_study
from gapfit.study.plan import Plan
from gapfit.study.schema import ConfigError

min_version("9.10")

if not is_whole_study(config):

    configfile: f"{workflow.basedir}/config.yaml"


try:
    plan = Plan(
        config,
        home=str(workflow.basedir),
        config_files=workflow.config_settings.configfiles,
    )
except ConfigError as error:
    raise SystemExit(f"Invalid config: {error}") from None


include: "workflow/rules/common.smk"
include: "workflow/rules/records.smk"
include: "workflow/rules/bounds.smk"
include: "workflow/rules/fits.smk"
include: "workflow/rules/summary.smk"
include: "workflow/rules/products.smk"
include: "workflow/rules/upkeep.smk"


rule all:
    """The summary, tables, figures and HTML report of the study."""
    default_target: True
    input:
        run_files(),
        f"{plan.root}/report.html",


rule bounds:
    """The Cramér–Rao bound and the error of OLS, with no draws."""
    input:
        table_files(plan.name, ["bounds"]),


rule reference:
    """Draw the tables and figures of results/reference/ again, from its summary alone."""
    input:
        reference_files,


onstart:
    plan.tidy()


onsuccess:
    logger.info(f"Results are under {os.path.abspath('results')}")
