# What the simulated records are made of.


rule signal:
    """The design matrix and its true coefficients."""
    output:
        whole_file("signal"),
    log:
        whole_log("signal"),
    localrule: True
    conda:
        ENVIRONMENT
    params:
        settings=task_settings,
        files=task_files,
    script:
        "../scripts/signal_terms.py"


rule window:
    """Which samples are observed."""
    output:
        whole_file("window"),
    log:
        whole_log("window"),
    localrule: True
    conda:
        ENVIRONMENT
    params:
        settings=task_settings,
        files=task_files,
    script:
        "../scripts/window.py"


rule noise:
    """A chunk of noise draws, which every window and method shares."""
    output:
        chunk_file("noise"),
    log:
        chunk_log("noise"),
    priority: 3
    conda:
        ENVIRONMENT
    resources:
        mem_mb=task_memory,
        runtime=task_runtime,
    params:
        settings=task_settings,
        files=task_files,
        draws=task_draws,
    script:
        "../scripts/noise.py"
