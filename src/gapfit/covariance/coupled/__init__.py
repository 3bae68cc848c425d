"""The backend for a series beside its witnesses: several channels in one embedding."""
