"""What the columns of a table mean: times, values and flags."""
