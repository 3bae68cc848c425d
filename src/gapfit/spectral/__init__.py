"""Estimating a spectrum: periodograms, autoregression and smoothing."""
