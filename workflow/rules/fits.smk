# The estimators, each on one chunk of draws in one window. Long jobs go first.


for method, adapter in ADAPTERS.items():

    rule:
        name:
            method
        input:
            unpack(task_inputs),
        output:
            chunk_file(method),
        log:
            chunk_log(method),
        priority: 0 if adapter == "linear" else 2
        conda:
            ENVIRONMENT
        resources:
            mem_mb=task_memory,
            runtime=task_runtime,
        params:
            settings=task_settings,
            files=task_files,
            draws=task_draws,
            adapter=adapter,
        script:
            "../scripts/{params.adapter}.py"


rule periodogram:
    """The periodograms of the complete and of the observed record."""
    input:
        unpack(task_inputs),
    output:
        chunk_file("periodogram"),
    log:
        chunk_log("periodogram"),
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
        "../scripts/periodogram.py"
