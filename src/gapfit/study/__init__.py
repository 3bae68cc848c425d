"""Monte Carlo studies: from a config to chunks of draws, a summary, tables and figures."""
