# From chunks to one file.


rule summary:
    """summary.h5 reduces all the chunks; bounds.h5 is the same with no draws."""
    input:
        lambda wildcards: summary_inputs(wildcards.product),
    output:
        f"{plan.root}/{{product,summary|bounds}}.h5",
    log:
        f"{plan.root}/logs/{{product}}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        manifest=lambda wildcards: manifest(wildcards.product),
    script:
        "../scripts/summary.py"
