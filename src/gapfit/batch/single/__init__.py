"""One series from a file: its fit, its results as text and JSON, and its folder."""
