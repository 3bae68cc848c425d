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
        unpack(lambda wildcards: scheduled()),
    output:
        table=f"{root}/table.csv",
        page=f"{root}/report.html",
    log:
        f"{root}/logs/table.log",
    localrule: True
    conda:
        ENVIRONMENT
    script:
        "scripts/table.py"
