# Snakemake applies this profile to every run, also beside --profile.

# Each result is bound to a digest of its settings, input files and code, which decides whether it
# is made again. Snakemake's own triggers would only add reruns, as when a script is touched.
rerun-triggers: [mtime]
rerun-incomplete: true
scheduler: greedy

# The default rate, over twice the span. Each finished job leaves a timer that wakes the scheduler
# once a span, so a longer span costs less; but Snakemake also waits that long before it exits.
max-jobs-per-timespan: 200/2s
