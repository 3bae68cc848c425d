# One model, fitted to every file of a folder. Put the records in data/, and run
#   snakemake --cores all        or, on a cluster,        snakemake --profile profiles/slurm
# A later run fits only the files that are new or have changed.

name: network  # the results go to results/network/
files: data/*  # a pattern or a list of them; data/**/*.tenv also looks in subfolders
series_per_job: 100  # enough to make a job's few seconds of start-up small

# Any flag of `gapfit fit --help`, without its dashes. A list repeats a flag, and true sets a switch.
fit:
  poly: 1
  period: [1y, 0.5y]
  # value: [east, north, up]  # the columns, if a file has several
  # noise: white+powerlaw
  # events: events.csv  # known steps, in lines such as BOR1,2012-01-25
  # find: steps  # search for others, in the columns of a file together
  # clip: 5
  # brief: true  # no plot and no filled series: far less time and space
