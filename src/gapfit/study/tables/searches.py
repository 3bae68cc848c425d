"""The tables of methods that search for steps, ramps or sinusoids."""

import math

from gapfit.study.labels import method_label
from gapfit.study.results.finds import COUNTS, find_scores, searches
from gapfit.study.results.scores import score_rows
from gapfit.study.results.summary import Summary
from gapfit.study.store import Settings
from gapfit.study.tables.scored import score_table
from gapfit.study.tables.table import StudyTable, fixed

_SHARES = {
    "found_share": "found",
    "false_share": "of finds false",
    "records_with_false": "of records with a false find",
}


def finds(summary: Summary) -> StudyTable:
    records = [
        {"window": outcome.name, "method": method.name, "kind": kind, **find_scores(counts)}
        for outcome, method, kind, counts in searches(summary.main)
    ]
    return StudyTable(
        title="Finds",
        caption="What each search found of the steps, ramps and sinusoids under `unmodelled`, "
        "summed over the draws. A find counts if it lies within a few observed samples of a step, "
        "a tenth of the observed samples of a ramp's start, or one "
        "frequency bin of a sinusoid, that no nearer find has taken. Any other find is false.",
        columns=["window", "method", "kind", *COUNTS, *_SHARES, "draws", "failed"],
        records=records,
        headings=[
            *(("", name) for name in ("Window", "Method", "Kind")),
            *(("Number", name) for name in COUNTS),
            *(("Share", text) for text in _SHARES.values()),
            ("", "Draws"),
        ],
        cells=[
            [
                *(row["window"], method_label(row["method"]), row["kind"]),
                *(str(row[name]) for name in COUNTS),
                *(fixed(row[name], 3) for name in _SHARES),
                str(row["draws"]) + f" ({row['failed']} failed)" * bool(row["failed"]),
            ]
            for row in records
        ],
        text_columns=3,
    )


def told(summary: Summary) -> StudyTable:
    rows, config = score_rows(summary.main), summary.config

    def is_told(row: Settings) -> bool:
        methods = (config | config["cases"].get(row["window"], {}))["methods"]
        return bool(methods[row["method"]].get("told"))

    def with_ratio(row: Settings) -> Settings | None:
        place = row["window"], row["parameter"]
        rivals = [r for r in rows if (r["window"], r["parameter"]) == place and is_told(r)]
        if not rivals:
            return None
        best = next((rival for rival in rivals if rival["type"] == row["type"]), rivals[0])
        return row | {"rms_over_told": row["rms_error"] / (best["rms_error"] or math.nan)}

    return score_table(
        config,
        list(filter(None, map(with_ratio, rows))),
        ["rms_error", "rms_over_told", "reported", "coverage"],
        title="Beside a fit that is told",
        caption="What it costs not to know the steps, ramps and sinusoids under `unmodelled`: "
        "each method's r.m.s. error over that of the method which is told their times and "
        "frequencies.",
    )
