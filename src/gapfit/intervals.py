"""What confidence intervals share."""

Z95 = 1.959964


def upper_quantile(level: float) -> float:
    """The probability below the upper end of a central interval."""
    if not 0 < level < 1:
        raise ValueError(f"the confidence level must lie between 0 and 1, not {level!r}")
    return (1 + level) / 2
