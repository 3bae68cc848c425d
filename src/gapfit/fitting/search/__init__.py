"""Searches for steps and sinusoids. docs/search.md has the method.

Under a fixed noise, `scores` ranks every candidate at once. The best are then fitted together with
the noise, since one that is left out passes for noise, and `selection` keeps those that hold.
"""
