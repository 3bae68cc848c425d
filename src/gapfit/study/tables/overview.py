"""The tables that every study has."""

from itertools import groupby

from gapfit.study.labels import method_label, parameter_label, parameter_scale
from gapfit.study.results.scores import score_rows
from gapfit.study.results.summary import Summary
from gapfit.study.store import Settings
from gapfit.study.tables.table import (
    NOTHING,
    StudyTable,
    bound_notes,
    convergence,
    fit_notes,
    fixed,
    rounded,
)

REGRESSION_COLUMNS = [
    *("window", "parameter", "method", "true", "crlb"),
    *("mean", "scatter", "reported", "coverage", "draws", "converged"),
]
STATISTICS = ("mean", "reported", "scatter")


def regression(summary: Summary) -> StudyTable:
    """Table I of the paper, for any study."""
    records = score_rows(summary.main)
    methods = list(dict.fromkeys(row["method"] for row in records))
    cells = []
    for window, of_window in groupby(records, key=lambda row: row["window"]):
        for _, of_parameter in groupby(of_window, key=lambda row: row["parameter"]):
            rows = {row["method"]: row for row in of_parameter}
            cells.append([window, *_regression_cells(summary.config, rows, methods)])
        counts = [convergence(rows[name]) if name in rows else "" for name in methods]
        cells.append([window, "converged", "", "", *(c for n in counts for c in (n, "", ""))])
    return StudyTable(
        title="Regression",
        caption="The mean of the estimates, the mean of their reported errors, and their scatter "
        "over the draws, beside the Cramér–Rao lower bound (CRLB). OLS and GLS report their "
        "theoretical errors under the true spectrum.",
        columns=REGRESSION_COLUMNS,
        records=records,
        headings=[
            *(("", name) for name in ("Window", "Parameter", "True", "CRLB")),
            *((method_label(method), name) for method in methods for name in STATISTICS),
        ],
        cells=cells,
        text_columns=2,
        notes=bound_notes(summary.main) + fit_notes(summary.main),
    )


def bounds(summary: Summary) -> StudyTable:
    records = [
        {
            "sweep": outcome.sweep,
            "value": outcome.value,
            "window": outcome.name,
            "parameter": parameter,
            "missing": outcome.missing_share,
            **{name: outcome.data[name][index] for name in ("crlb", "sigma_ols", "crlb_complete")},
        }
        for outcome in summary.outcomes
        if not outcome.pattern
        for index, parameter in enumerate(outcome.parameters)
    ]
    swept = ["sweep", "value"] if summary.config["sweeps"] else []
    names = ("Window", "Parameter", "Missing", "CRLB", "σ OLS", "CRLB / no gaps", "σ OLS / CRLB")
    return StudyTable(
        title="Bounds",
        caption="With no draws: the Cramér–Rao lower bound (CRLB) and the error of ordinary least "
        "squares. The two ratios are what the gaps cost at best, and what OLS adds to that.",
        columns=[*swept, "window", "parameter", "missing", "crlb", "sigma_ols", "crlb_complete"],
        records=records,
        headings=[("", name) for name in names],
        cells=[_bound_cells(summary.config, row) for row in records],
        text_columns=2,
        notes=bound_notes(outcome for outcome in summary.outcomes if not outcome.pattern),
    )


def cost(summary: Summary) -> StudyTable:
    columns = ["stage", "jobs", "cpu_seconds", "peak_megabytes", "stored_megabytes"]
    total = {key: sum(row[key] for row in summary.cost) for key in columns[1:]}
    total |= {
        "stage": "all",
        "peak_megabytes": max((r[columns[3]] for r in summary.cost), default=0),
    }
    names = ("Stage", "Jobs", "CPU time [s]", "Largest job [MB]", "Stored [MB]")
    return StudyTable(
        title="Cost",
        caption="What the stored results of each stage cost when they were made, start-up "
        "included. The summary, tables and figures are not counted.",
        columns=columns,
        records=summary.cost,
        headings=[("", name) for name in names],
        cells=[
            [
                row["stage"],
                *(
                    fixed(row[key], places)
                    for key, places in zip(columns[1:], (0, 1, 0, 1), strict=True)
                ),
            ]
            for row in [*summary.cost, total]
        ],
        text_columns=1,
    )


def _regression_cells(config: Settings, rows: Settings, methods: list[str]) -> list[str]:
    first = next(iter(rows.values()))
    scale = parameter_scale(config, first["parameter"])
    cells = [parameter_label(config, first["parameter"]), f"{first['true'] / scale:g}"]
    cells.append(rounded(first["crlb"] / scale))
    for method in methods:
        if method not in rows:
            cells += [NOTHING] * len(STATISTICS)
            continue
        mean, reported, scatter = (rows[method][name] / scale for name in STATISTICS)
        cells += [rounded(mean, reported), rounded(reported), rounded(scatter)]
    return cells


def _bound_cells(config: Settings, row: Settings) -> list[str]:
    scale = parameter_scale(config, row["parameter"])
    return [
        f"{row['window']}, {row['sweep']} = {row['value']}" if row["sweep"] else row["window"],
        parameter_label(config, row["parameter"]),
        f"{row['missing']:.2%}",
        rounded(row["crlb"] / scale),
        rounded(row["sigma_ols"] / scale),
        fixed(row["crlb"] / row["crlb_complete"]),
        fixed(row["sigma_ols"] / row["crlb"]),
    ]
