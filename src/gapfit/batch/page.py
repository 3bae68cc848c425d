"""The entries on one HTML page that needs no other file, with the most doubtful first."""

from collections.abc import Sequence
from html import escape
from urllib.parse import quote

from gapfit import __version__
from gapfit.batch.entry import FAILED, Entry
from gapfit.batch.table import overview, tally

FORMAT_VERSION = 1
MARK = '<!doctype html>\n<html lang="en" data-format="gapfit series"'
WIDTH, HEIGHT = 160, 30  # of a sketch, in pixels

STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1a1a1a; background: #fff; margin: 1.5rem }
h1 { margin: 0 } p, ul { max-width: 60rem } a { color: #0b5394 }
input { font: inherit; padding: .2rem .4rem; width: 20rem; max-width: 90% }
pre { background: #f5f5f5; padding: 1rem; white-space: pre-wrap }
table { border-collapse: collapse; font-size: .8rem; font-variant-numeric: tabular-nums }
thead th { position: sticky; top: 0; background: #fff; box-shadow: 0 2px #1a1a1a }
th button { all: unset; cursor: pointer } th button:focus-visible { outline: 2px solid }
th[aria-sort=ascending] button::after { content: " ▲" }
th[aria-sort=descending] button::after { content: " ▼" }
th, td { padding: .2rem .5rem; text-align: right } td { white-space: nowrap }
:is(th, td):is(:nth-child(-n+2), :last-child) { text-align: left }
td:first-child { white-space: normal; overflow-wrap: anywhere; min-width: 7rem }
tbody { border-bottom: 1px solid #ccc } tbody:hover { background: #f3f6fa }
ul { margin: 0 0 .3rem; padding-left: 1.6rem } .aside { color: #666 }
.failed, .not { color: #b3261e; font-weight: 600 } .doubtful { color: #955700; font-weight: 600 }
svg { display: block; stroke: #0b5394; stroke-width: 1.6; stroke-linecap: square }
"""
SCRIPT = """
const table = document.querySelector("table"), series = [...table.tBodies];
const heads = [...table.tHead.rows[0].cells];
heads.forEach((head, k) => head.querySelector("button")?.addEventListener("click", () => {
  const sign = head.ariaSort === "ascending" ? -1 : 1;
  const key = body => parseFloat(body.rows[0].cells[k].dataset.key);
  heads.forEach(other => other.ariaSort = null);
  head.ariaSort = sign > 0 ? "ascending" : "descending";
  series.sort((a, b) => isNaN(key(a)) - isNaN(key(b)) || sign * (key(a) - key(b)) || 0);
  table.append(...series);
}));
document.querySelector("input").addEventListener("input", event => {
  const wanted = event.target.value.toLowerCase();
  for (const body of series) body.hidden = !body.textContent.toLowerCase().includes(wanted);
});
"""


def page(title: str, entries: Sequence[Entry], settings: str, *, plots: bool) -> str:
    """Links are relative to the folder that the entries' own are in."""
    ranked = sorted(entries, key=lambda entry: entry.trust)
    headings, cells = overview(ranked)
    alphabet = {name: k for k, name in enumerate(sorted(entry.series for entry in entries))}
    heads = "".join(
        f"<th><button>{escape(text)}</button>"
        for text in ("series", "status", *headings, "observed")
    )
    bodies = []
    for rank, (entry, figures) in enumerate(zip(ranked, cells, strict=True)):
        observed = "" if entry.observed is None else f"{entry.observed:,}"
        line = [
            _cell(_name(entry, plots), alphabet[entry.series]),
            _cell(f'<span class="{entry.status}">{entry.status}</span>', rank),
            *(_cell(escape(text.replace("+-", "±")), number) for text, number in figures),
            _cell(observed, entry.observed),
            _cell(_sketch(entry), None),
        ]
        bodies.append(f"<tbody><tr>{''.join(line)}{_warnings(entry, len(line))}</tbody>")
    parts = [
        f'{MARK} data-format-version="{FORMAT_VERSION}">\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{escape(title)}</title>\n<style>{STYLE}</style>\n<h1>{escape(title)}</h1>",
        f"<p><b>{tally(entries)}.</b> The most doubtful come first. A heading sorts by its column, "
        "and a name opens the summary of its fit. Errors are standard errors; one with * is a "
        'lower limit. Every coefficient is in <a href="table.csv">table.csv</a>.</p>',
        f"<details><summary>Settings (gapfit {__version__})</summary>",
        f"<pre>{escape(settings)}</pre></details>",
        '<p><input type="search" aria-label="Filter" placeholder="Filter by name or warning"></p>',
        f"<table><thead><tr>{heads}<th>residuals</thead>",
        *bodies,
        f"</table>\n<script>{SCRIPT}</script>\n</html>\n",
    ]
    return "\n".join(parts)


def _cell(content: str, key: float | None) -> str:
    return f"<td>{content}" if key is None else f'<td data-key="{key}">{content}'


def _name(entry: Entry, plots: bool) -> str:
    if entry.status == FAILED:
        return escape(entry.series)
    folder = quote(entry.folder)
    link = f'<a href="{folder}/summary.txt">{escape(entry.series)}</a>'
    return link + f' · <a href="{folder}/fit.png">plot</a>' * plots


def _warnings(entry: Entry, columns: int) -> str:
    items = [f"<li>{escape(text)}" for text in (*filter(None, [entry.error]), *entry.doubts)]
    items += [f'<li class="aside">{escape(text)}' for text in entry.asides]
    return f'<tr><td colspan="{columns}"><ul>{"".join(items)}</ul>' if items else ""


def _sketch(entry: Entry) -> str:
    """The range of the residuals along the record, each on a scale of its own."""
    ends = [end for pair in entry.sketch if pair for end in pair]
    if not ends:
        return ""
    low, high, step = min(ends), max(ends), WIDTH / len(entry.sketch)

    def height(value: float) -> int:
        return round(1 + (HEIGHT - 2) * (high - value) / (high - low or 1))

    path = "".join(
        f"M{(k + 0.5) * step:.0f} {height(pair[0])}V{height(pair[1])}"
        for k, pair in enumerate(entry.sketch)
        if pair
    )
    label = f"<title>from {low:.3g} to {high:.3g}</title>"
    return f'<svg width="{WIDTH}" height="{HEIGHT}" role="img">{label}<path d="{path}"/></svg>'
