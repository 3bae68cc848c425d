"""Our results beside Table I of Baghi et al. (2016)."""

import math

from gapfit.study.results.scores import score_rows
from gapfit.study.results.summary import Summary
from gapfit.study.store import Settings
from gapfit.study.tables.table import NOTHING, StudyTable, fixed, rounded, row_names

SAMPLES, DRAWS = 470_588, 400
DISPLAY: Settings = {
    "delta": {"label": "δ", "scale": 1e-15},
    "delta_x": {"label": "Δx", "scale": 1e-6, "unit": "µm"},
    "delta_z": {"label": "Δz", "scale": 1e-6, "unit": "µm"},
}
# As printed: the CRLB; then the mean, reported error and scatter of OLS, KARMA and M-ECM.
TABLE_I = {
    ("complete", "delta"): "0.96  3.01 1.08 1.02  2.98 0.92 0.96",
    ("complete", "delta_x"): "0.003  20.0 0.005 0.005  20.0 0.004 0.003",
    ("complete", "delta_z"): "0.003  20.0 0.005 0.005  20.0 0.004 0.003",
    ("periodic", "delta"): "0.97  2.68 4.13 4.12  2.98 0.95 0.97  3.01 1.11 1.02",
    ("periodic", "delta_x"): "0.003  20.0 0.018 0.018  20.0 0.004 0.003  20.0 0.003 0.005",
    ("periodic", "delta_z"): "0.003  20.0 0.020 0.019  20.0 0.005 0.003  20.0 0.004 0.005",
    ("random", "delta"): "1.05  8.82 62.3 65.2  2.98 1.19 1.14  3.02 1.12 1.15",
    ("random", "delta_x"): "0.004  20.0 0.290 0.296  20.0 0.006 0.004  20.0 0.003 0.007",
    ("random", "delta_z"): "0.004  20.0 0.290 0.314  20.0 0.006 0.005  20.0 0.004 0.007",
}
METHODS = ("ols", "karma", "mecm")
QUANTITIES = {"crlb": "CRLB", "mean": "Mean", "reported": "Reported error", "scatter": "Scatter"}


def published(summary: Summary) -> StudyTable:
    rows = [row for row in score_rows(summary.main) if (row["window"], row["parameter"]) in TABLE_I]
    columns = ["window", "parameter", "method", "crlb", "crlb_published"]
    for name in list(QUANTITIES)[1:]:
        columns += [name, f"{name}_error", f"{name}_published"]
    samples = summary.config["samples"]
    other_size = f"This run has {samples} samples, not the paper's {SAMPLES}: expect other errors."
    return StudyTable(
        title="Beside the paper",
        caption="Our values, with their Monte Carlo errors, beside Table I of Baghi et al. (2016). "
        f"From its {DRAWS} draws, a published mean is known to {1 / math.sqrt(DRAWS):.0%} of the "
        f"scatter, and a published scatter to {1 / math.sqrt(2 * DRAWS):.1%}. Our noise model and "
        "two phases were fitted to the paper's CRLB and OLS errors, so those agree by design.",
        columns=columns,
        records=[row | _published_values(row) for row in rows],
        headings=[
            *(("", name) for name in ("Window", "Parameter", "Method")),
            *((label, side) for label in QUANTITIES.values() for side in ("ours", "paper")),
        ],
        cells=[_cells(row) for row in rows],
        text_columns=3,
        notes=(*_variability(rows), *[other_size] * (samples != SAMPLES)),
    )


def _variability(rows: list[Settings]) -> list[str]:
    spreads = [
        f"{rounded(row['reported_spread'] / 1e-17)} ({row['window']})"
        for row in rows
        if (row["type"], row["parameter"]) == ("mecm", "delta")
    ]
    text = (
        "The error that M-ECM reports for δ varies between draws by a standard deviation, in "
        f"10⁻¹⁷, of {', '.join(spreads)}. The paper has less than 5 for both gapped windows."
    )
    return [text] if spreads else []


def _printed(row: Settings) -> dict[str, str]:
    """What the paper prints for the row, by quantity."""
    crlb, *by_method = TABLE_I[row["window"], row["parameter"]].split("  ")
    values = dict(zip(METHODS, by_method, strict=False)).get(row["type"], "").split()
    return dict(zip(QUANTITIES, [crlb, *values], strict=False))


def _published_values(row: Settings) -> Settings:
    printed, scale = _printed(row), _scale(row)
    return {
        f"{name}_published": float(f"{float(printed.get(name, 'nan')) * scale:.3g}")
        for name in QUANTITIES
    }


def _cells(row: Settings) -> list[str]:
    printed, scale = _printed(row), _scale(row)
    cells = row_names({"display": DISPLAY}, row, units=True)
    for name in QUANTITIES:
        value, error = row[name] / scale, row.get(f"{name}_error", 0) / scale
        ours = rounded(value)
        if error > 0:
            decimals = max(0, 1 - math.floor(math.log10(error)))
            ours = f"{fixed(value, decimals)} ± {fixed(error, decimals)}"
        cells += [ours, printed.get(name, NOTHING)]
    return cells


def _scale(row: Settings) -> float:
    return DISPLAY[row["parameter"]]["scale"]
