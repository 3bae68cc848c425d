# Snakemake applies this profile to every run, also beside --profile.

# Chunks are named by a digest of their settings, input files and code, and the other results
# have stamps. Snakemake's own triggers would only add reruns, as when a script is merely touched.
rerun-triggers: [mtime]
rerun-incomplete: true
scheduler: greedy
