"""The entries on one HTML page that needs no other file, with the most doubtful first."""

from collections.abc import Sequence

from gapfit.batch.entry import Entry
from gapfit.batch.table import overview, tally
from gapfit.templates import render_html
from gapfit.version import __version__

FORMAT_VERSION = 1
MARK = '<!doctype html>\n<html lang="en" data-format="gapfit series"'
WIDTH, HEIGHT = 160, 30  # of a sketch, in pixels


def page(title: str, entries: Sequence[Entry], settings: str, *, plots: bool) -> str:
    """Links are relative to the folder that the entries' own are in."""
    ranked = sorted(entries, key=lambda entry: entry.trust)
    headings, cells = overview(ranked)
    return render_html(
        "series.html",
        title=title,
        tally=tally(entries),
        settings=settings,
        headings=headings,
        rows=list(zip(ranked, cells, map(_sketch, ranked), strict=True)),
        alphabet={name: k for k, name in enumerate(sorted(entry.series for entry in entries))},
        plots=plots,
        width=WIDTH,
        height=HEIGHT,
        version=__version__,
        format_version=FORMAT_VERSION,
    )


def _sketch(entry: Entry) -> dict[str, str]:
    """The range of the residuals along the record, each on a scale of its own."""
    ends = [end for pair in entry.sketch if pair for end in pair]
    if not ends:
        return {}
    low, high, step = min(ends), max(ends), WIDTH / len(entry.sketch)

    def height(value: float) -> int:
        return round(1 + (HEIGHT - 2) * (high - value) / (high - low or 1))

    path = "".join(
        f"M{(k + 0.5) * step:.0f} {height(pair[0])}V{height(pair[1])}"
        for k, pair in enumerate(entry.sketch)
        if pair
    )
    return {"path": path, "label": f"from {low:.3g} to {high:.3g}"}
