"""What a fit tells its user: checks, warnings, the summary and the plot."""
