"""Names that both the plan and the products know. Importing them loads no numerical code."""

LINEAR = ("ols", "gls")  # the methods that take the true PSD
IMPUTING = ("mecm", "reml")  # those whose spectra are good enough to fill the gaps from
TOY_CASE = "toy"  # the case that Figure 6 shows
