"""The workflow's own files: a batch of work, and a receipt for each series that is done."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from gapfit.batch.entry import Entry, EntryRow
from gapfit.batch.jobs import Job
from gapfit.batch.single.folder import BRIEF, FILES
from gapfit.io.atomic import atomic_path

FORMAT = "gapfit records"
FORMAT_VERSION = 1
RECEIPTS = "receipts"


def write(path: Path, content: dict[str, Any]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    text = json.dumps({"format": FORMAT, "format_version": FORMAT_VERSION} | content)
    with atomic_path(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def read(path: Path) -> dict[str, Any]:
    """Empty if the file is absent or damaged, so that what it held is made again."""
    try:
        content = json.loads(path.read_bytes())
    except (FileNotFoundError, ValueError):
        return {}
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        return {}
    if (version := content["format_version"]) > FORMAT_VERSION:
        raise SystemExit(
            f"{path} has format version {version}, but this gapfit reads up to {FORMAT_VERSION}: "
            "upgrade gapfit"
        )
    return content


def receipt_path(root: Path, folder: str) -> Path:
    return root / RECEIPTS / f"{Path(folder).name}.json"


def is_done(root: Path, job: Job, key: str) -> bool:
    for member in job:
        receipt = read(receipt_path(root, member.folder))
        if receipt.get("key") != key:
            return False
        names = (
            () if receipt["entry"]["error"] else BRIEF if member.request.outputs.brief else FILES
        )
        if not all((root / member.folder / name).exists() for name in names):
            return False
    return True


def write_receipt(path: Path, key: str | None, entry: Entry, cpu_seconds: float) -> None:
    """`key` stands for all that the fit depends on. Without one, the next run tries again."""
    write(path, {"key": key, "cpu_seconds": cpu_seconds, "entry": asdict(entry)})


def read_entry(path: Path) -> Entry:
    if not (receipt := read(path)):
        raise ValueError(f"{path} is absent or damaged: run again")
    fields = receipt["entry"]
    return Entry(**fields | {"rows": [EntryRow(*row) for row in fields["rows"]]})
