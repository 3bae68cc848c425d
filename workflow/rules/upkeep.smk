# Targets that move or remove files.


rule update_reference:
    """Run the study, and make its summary, tables and figures those of results/reference/."""
    input:
        run_files(),
    log:
        f"{plan.root}/logs/update_reference.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        root=lambda wildcards, input: os.path.dirname(input[0]),
        destination=os.path.dirname(REFERENCE_SUMMARY),
    script:
        "../scripts/update_reference.py"


rule clean_noise:
    """Remove the stored noise, which is nearly all of the disk space. The fits are kept."""
    log:
        f"{plan.root}/logs/clean_noise.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        paths=f"{plan.root}/chunks/noise",
    shell:
        "rm -rfv -- {params.paths:q} > {log:q}"


# Remove the chunks of earlier settings or code.
use rule clean_noise as clean_unused with:
    log:
        f"{plan.root}/logs/clean_unused.log",
    params:
        paths=lambda wildcards: plan.unused_chunks(),
