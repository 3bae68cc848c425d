rule batch:
    """All that one `fit` job needs, as a file, since a job on a cluster has no plan."""
    output:
        temp(BATCH),
    log:
        f"{BATCHES}/{{batch}}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        content=batch_content,
    script:
        "scripts/batch.py"


rule fit:
    """A batch of the series that are new or have changed. Each gets a folder and a receipt."""
    input:
        BATCH,
    output:
        temp(touch(DONE)),
    log:
        "results/{name}/logs/{batch}.log",
    conda:
        ENVIRONMENT
    threads: request("threads")
    resources:
        mem_mb=growing("mem_mb"),
        runtime=growing("runtime"),
    script:
        "scripts/fit.py"


rule table:
    """All the series in one table, and on a page with the most doubtful first."""
    input:
        table_inputs,
    output:
        table=f"{root}/table.csv",
        page=f"{root}/report.html",
    log:
        f"{root}/logs/table.log",
        key=f"{root}/{TABLE_KEY}",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        listing=lambda wildcards: scheduled().listing,
    script:
        "scripts/table.py"


rule prune:
    """Remove the results of the series that the config no longer names."""
    log:
        f"{root}/logs/prune.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        root=lambda wildcards: str(plan.root),
        folders=lambda wildcards: plan.folders,
    script:
        "scripts/prune.py"
