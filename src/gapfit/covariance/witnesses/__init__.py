"""Witness channels and their transfer functions, as plain data."""
