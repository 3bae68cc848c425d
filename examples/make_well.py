"""Write well.csv: six made-up years of the daily water level in a well."""

from pathlib import Path

import numpy as np
import pandas as pd

rng = np.random.default_rng(0)
dates = pd.date_range("2018-01-01", "2023-12-31", name="date")
years = (np.arange(dates.size) - (dates.size - 1) / 2) / 365.25

level = 12 - 0.05 * years + 0.30 * np.cos(2 * np.pi * years - 1)  # the truth, in metres
level += np.cumsum(rng.normal(0, 0.002, dates.size)) + rng.normal(0, 0.02, dates.size)
level[rng.random(dates.size) < 0.05] = np.nan  # missed readings

series = pd.Series(level, dates, name="level (m)").drop(dates[800:900])  # and one outage
series.to_csv(Path(__file__).with_name("well.csv"), float_format="%.3f")
