"""The table and the page of a network, from the receipts of the series that the config names."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from gapfit.batch.entry import FAILED, UNCONVERGED, Entry, PendingEntry
from gapfit.batch.products import write_products
from gapfit.batch.single.folder import FILES, FOLDERS, HEADERS, mention_of_earlier_fit
from gapfit.batch.table import tally
from gapfit.caching.keys import digest
from gapfit.network.receipts import RECEIPTS, current_receipt, entry_in, read_receipt, receipt_path

MOST_NAMED = 20

Listing = Mapping[str, Any]  # as `NetworkPlan.listing` makes it


def list_entries(listing: Listing, *, finished: bool) -> list[Entry]:
    """`finished` says that the batches have run, so each of their series has a new receipt."""
    root, entries = Path(listing["root"]), list[Entry]()
    for series in listing["series"]:
        folder = series["folder"]
        if finished and series["scheduled"]:
            receipt = read_receipt(receipt_path(root, folder)) or None
        else:
            receipt = current_receipt(root, folder, series["key"], brief=listing["brief"])
        if receipt:
            entries.append(entry_in(receipt))
        else:
            reason = "not yet fitted with this file and these settings"
            reason += mention_of_earlier_fit(root, folder)
            entries.append(PendingEntry(**series["about"], error=reason))
    return entries


def table_key(listing: Listing, entries: list[Entry]) -> str:
    """The statuses count, since a forced refit may fail and leave the earlier fit current."""
    return digest(listing["key"], [entry.status for entry in entries])


def write_listing(listing: Listing, *, finished: bool = True) -> str:
    """Write the table and the page, and return their key."""
    entries = list_entries(listing, finished=finished)
    settings = "\n".join([listing["settings"], *_warnings(listing)])
    root = Path(listing["root"])
    write_products(root, entries, root.name, settings, plots=not listing["brief"])
    return table_key(listing, entries)


def sum_up(listing: Listing, entries: list[Entry]) -> str:
    failed = [f"Failed: {e.series}: {e.error}" for e in entries if e.status == FAILED]
    failed += [f"Not converged: {e.series}" for e in entries if e.status == UNCONVERGED]
    lines = [*_warnings(listing), *failed[:MOST_NAMED], tally(entries)]
    if others := _unlisted(Path(listing["root"]), (each["folder"] for each in listing["series"])):
        lines.append(
            f"The results of {len(others):,} other series stay on disk, outside the table. "
            "`snakemake --cores 1 prune` removes them."
        )
    return "\n".join(lines)


def prune(root: Path, folders: Iterable[str]) -> None:
    """Remove the results of every series but those of `folders`. A user's own files stay."""
    for folder in _unlisted(root, folders):
        for name in (*FILES, *HEADERS):
            (root / folder / name).unlink(missing_ok=True)
        with suppress(OSError):
            (root / folder).rmdir()
        receipt_path(root, folder).unlink(missing_ok=True)
        print(f"Removed the results in {folder}")


def _unlisted(root: Path, folders: Iterable[str]) -> list[str]:
    stored = {path.parent.name for path in (root / FOLDERS).glob("*/fit.h5")}
    stored |= {path.stem for path in (root / RECEIPTS).glob("*.json")}
    listed = {Path(folder).name for folder in folders}
    spelling = {name.casefold(): name for name in listed}

    def is_alias(name: str) -> bool:
        """Where the file system ignores case, a renamed series still uses its old folder."""
        paths = [root / FOLDERS / each for each in (name, spelling.get(name.casefold(), ""))]
        return all(map(Path.exists, paths)) and paths[0].samefile(paths[1])

    return [f"{FOLDERS}/{name}" for name in sorted(stored - listed) if not is_alias(name)]


def _warnings(listing: Listing) -> list[str]:
    return [f"Warning: {warning}" for warning in listing["warnings"]]
