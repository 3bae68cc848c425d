# The estimators, each on one chunk of draws in one window. Long jobs go first.


rule ols:
    """Ordinary least squares, with its error under the true spectrum."""
    input:
        unpack(task_inputs),
    output:
        chunk_file("ols"),
    log:
        chunk_log("ols"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=task_memory,
        runtime=task_runtime,
    params:
        settings=task_settings,
        draws=task_draws,
    script:
        "../scripts/linear.py"


# Generalised least squares with the true spectrum: the best that can be done.
use rule ols as gls with:
    output:
        chunk_file("gls"),
    log:
        chunk_log("gls"),


rule karma:
    """An autoregressive noise model and Kalman whitening."""
    input:
        unpack(task_inputs),
    output:
        chunk_file("karma"),
    log:
        chunk_log("karma"),
    priority: 2
    conda:
        ENVIRONMENT
    resources:
        mem_mb=task_memory,
        runtime=task_runtime,
    params:
        settings=task_settings,
        draws=task_draws,
    script:
        "../scripts/fit.py"


# M-ECM as published. Its input `start` is the stored KARMA fit.
use rule karma as mecm with:
    output:
        chunk_file("mecm"),
    log:
        chunk_log("mecm"),


# Restricted maximum likelihood with a spline spectrum.
use rule karma as reml with:
    output:
        chunk_file("reml"),
    log:
        chunk_log("reml"),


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
        draws=task_draws,
    script:
        "../scripts/periodogram.py"
