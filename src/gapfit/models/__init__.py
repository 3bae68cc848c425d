"""What a record is made of: spectra, noise, windows and regression terms."""
