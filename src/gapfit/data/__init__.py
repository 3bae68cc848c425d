"""A series on its grid: its values, window, time axis and units, and its design."""
