"""The entries as one table: long for programs, and short for a terminal."""

import math
import re
import textwrap
from collections import Counter
from collections.abc import Sequence

import pandas as pd

from gapfit.batch.entry import FAILED, STATUSES, Entry, EntryRow
from gapfit.results.layout import WIDTH, table, to_precision

FINDS = ("steps_found", "ramps_found", "outliers_cut")
COUNTS = ("samples", "observed", *FINDS)
ABOUT = ("status", *COUNTS)
MOST_COLUMNS = 8
MOST_EXPLAINED = 5


def long_table(entries: Sequence[Entry]) -> pd.DataFrame:
    """A row for each figure of each series. All have the warnings, so that no filter drops them."""
    rows = [
        {"series": entry.series, "file": entry.file, "value": entry.value}
        | figure
        | {key: getattr(entry, key) for key in ABOUT}
        | {"warnings": " | ".join(messages(entry))}
        for entry in entries
        for figure in [row._asdict() for row in entry.rows] or [{}]
    ]
    columns = ["series", "file", "value", *EntryRow._fields, *ABOUT, "warnings"]
    kinds = dict.fromkeys(COUNTS, "Int64") | dict.fromkeys(EntryRow._fields[2:6], "float64")
    frame = pd.DataFrame(rows, columns=columns).astype(kinds | {"undetermined": "boolean"})
    return frame if frame["ramps_found"].notna().any() else frame.drop(columns="ramps_found")


def messages(entry: Entry) -> list[str]:
    return [*filter(None, [entry.error]), *entry.warnings, *entry.asides]


def tally(entries: Sequence[Entry]) -> str:
    counts = Counter(entry.status for entry in entries)
    parts = (f"{counts[status]:,} {status}" for status in reversed(STATUSES) if counts[status])
    return f"{len(entries):,} series: {', '.join(parts)}"


def overview(entries: Sequence[Entry]) -> tuple[list[str], list[list[tuple[str, float | None]]]]:
    """The headings of the figures that most series have; and for each, its texts and numbers."""
    fitted = [entry for entry in entries if entry.rows]
    counts = Counter((row.kind, row.name) for entry in fitted for row in entry.rows)
    waves = any(kind == "amplitude" for kind, _ in counts)
    # An amplitude stands for its pair, and a constant says little beside other terms.
    hidden = {name for _, name in counts if waves and re.search(r"\b(cos|sin) ", name)}
    common = [key for key, count in counts.items() if 2 * count > len(fitted)]
    signal = [key for key in common if key[0] != "noise" and key[1] not in hidden]
    signal = [key for key in signal if key[1] != "constant"] or signal
    keys = signal[:MOST_COLUMNS] + [key for key in common if key[0] == "noise"][:MOST_COLUMNS]
    figures = [{(row.kind, row.name): row for row in entry.rows} for entry in entries]
    units = [{rows[key].unit for rows in figures if key in rows} for key in keys]
    headings = [
        name + "".join(f" [{unit}]" for unit in shared if unit and len(shared) == 1)
        for (_, name), shared in zip(keys, units, strict=True)
    ]
    cells = [
        [_cell(rows.get(key), len(shared) > 1) for key, shared in zip(keys, units, strict=True)]
        for rows in figures
    ]
    for key in FINDS:
        if any(numbers := [getattr(entry, key) for entry in entries]):
            headings.append(key.replace("_", " "))
            for line, number in zip(cells, numbers, strict=True):
                line.append(("" if number is None else str(number), number))
    return headings, cells


def short_table(entries: Sequence[Entry]) -> str:
    """A line for each series, and then why the most doubtful are so."""
    headings, cells = overview(entries)
    lines = [
        [_printable(entry.series), *(text for text, _ in line), entry.status]
        for entry, line in zip(entries, cells, strict=True)
    ]
    header, *body = table([["series", *headings, "status"], *lines])
    parts = [header, "-" * len(header), *body, "-" * len(header), tally(entries)]
    if any(text.endswith("*") for line in cells for text, _ in line):
        parts.append(
            "* Undetermined: the interval is infinite, and a finite error is a lower limit."
        )
    doubtful = sorted((e for e in entries if e.warnings), key=lambda entry: entry.trust)
    failed = [entry for entry in entries if entry.status == FAILED]
    for entry in [*failed, *doubtful[:MOST_EXPLAINED]]:
        parts += ["", f"{_printable(entry.series)} ({entry.status})"]
        parts += map(_bullet, [entry.error] if entry.error else entry.warnings)
    if len(doubtful) > MOST_EXPLAINED:
        parts += ["", f"The full table has the warnings of {len(doubtful) - MOST_EXPLAINED} more."]
    if lesser := _lesser(entries):
        parts += ["", "Lesser warnings", *map(_bullet, lesser)]
    return "\n".join(parts)


def _lesser(entries: Sequence[Entry]) -> list[str]:
    """One example of each kind, which is told by its first words."""
    kinds: dict[str, dict[str, str]] = {}
    for entry in entries:
        for text in entry.asides:
            kinds.setdefault(" ".join(text.split()[:3]), {}).setdefault(entry.series, text)
    examples = ((*next(iter(texts.items())), len(texts) - 1) for texts in kinds.values())
    return [
        f"{_printable(name)}{f' (and {more:,} more)' * bool(more)}: {text}"
        for name, text, more in examples
    ][:MOST_EXPLAINED]


def _bullet(text: str) -> str:
    return textwrap.fill(text, WIDTH, initial_indent="  - ", subsequent_indent="    ")


def _cell(row: EntryRow | None, with_unit: bool) -> tuple[str, float | None]:
    if row is None:
        return "", None
    text = f"{row.estimate:.3g}" if row.stderr is None else _with_error(row.estimate, row.stderr)
    return f"{text} {row.unit * with_unit}".strip() + " *" * row.undetermined, row.estimate


def _with_error(value: float, error: float) -> str:
    """To the second digit of the error."""
    if not (1e-6 < error < 1e6):
        return f"{to_precision(value, error)} +- {error:.2g}"
    places = max(0, 1 - math.floor(math.log10(error)))
    return f"{value:.{places}f} +- {error:.{places}f}"


def _printable(name: str) -> str:
    return name if name.isprintable() else repr(name)
