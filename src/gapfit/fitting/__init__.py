"""The methods, and what follows from an estimate: bounds, fills, outliers and predictions."""
