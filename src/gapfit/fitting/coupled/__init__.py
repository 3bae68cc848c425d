"""Fitting a series beside its witnesses. docs/witnesses.md has the equations."""
