"""The algebra of a stationary covariance with gaps."""
