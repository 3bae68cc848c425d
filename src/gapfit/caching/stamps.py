"""Making Snakemake redo a product that has a fixed name, when the product's key has changed.

Snakemake compares dates. A stamp is an extra input that is newer than the product. It lies in a
temporary folder of this process, so no other run can see it.
"""

import os
import tempfile
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from gapfit.io.atomic import atomic_path

# Stamps are dated from their products, since a file server's clock may differ from ours.
LEAD_NANOSECONDS = 10**6


def stamps(products: Iterable[str], *, current: bool) -> list[str]:
    """Return the extra inputs of the rule that makes `products`: a stamp, or none if current."""
    dates = [os.stat(path).st_mtime_ns for path in products if os.path.exists(path)]
    if current or not dates:
        return []
    date = max(dates) + LEAD_NANOSECONDS
    stamp = Path(_private_folder().name, f"outdated-{date}")
    stamp.touch()
    os.utime(stamp, ns=(date, date))
    return [str(stamp)]


def record_key(path: str, key: str) -> None:
    """Note the key of a finished product. `path` is a log, which Snakemake removes before a job."""
    with atomic_path(path) as scratch:
        scratch.write_text(key, encoding="utf-8")


def recorded_key(path: str | Path) -> str | None:
    try:
        return Path(path).read_text(encoding="utf-8", errors="replace")
    except FileNotFoundError:
        return None


@cache
def _private_folder() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="gapfit-")
