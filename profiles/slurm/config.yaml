# snakemake --profile profiles/slurm
executor: slurm
jobs: 100
local-cores: 2
latency-wait: 60

# Each rule asks for memory and run time in proportion to the record length, times the attempt.
retries: 2

# squeue needs no accounting, but shows a finished job only for the cluster's MinJobAge. The plugin
# polls as seldom as every 180 s, so a run can hang unless MinJobAge is well above that, as Slurm's
# default of 300 s is. Where there is accounting, sacct is the more reliable: name it here.
slurm-status-command: squeue

default-resources:
  mem_mb: 1000 * attempt
  runtime: 10 * attempt
  # slurm_account: my-account
  # slurm_partition: my-partition
