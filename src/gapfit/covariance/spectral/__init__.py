"""Spectra as functions and tables, and the frequencies at which a record is transformed."""
