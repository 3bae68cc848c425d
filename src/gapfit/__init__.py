"""Regression, spectra and gap filling for series with coloured noise and missing samples."""
