"""What the workflow's jobs do: fit a batch, and list all the series."""

import shutil
from contextlib import closing, suppress
from pathlib import Path

from gapfit.batch.jobs import Member
from gapfit.batch.products import write_products
from gapfit.batch.single.folder import FILES, FOLDERS, HEADERS
from gapfit.batch.table import tally
from gapfit.batch.work import run_jobs
from gapfit.io.events import Known
from gapfit.network import store
from gapfit.network.settings import request_of

MOST_NAMED = 20


def fit_batch(path: str, cores: int) -> None:
    """Each receipt is written as its fit ends, so that a kill loses only the fits under way."""
    batch = store.read(Path(path))
    root, request, jobs, keys = Path(batch["root"]), request_of(batch["fit"]), [], []
    for listed in batch["jobs"]:
        file, known = Path(listed["file"]), [Known(*event) for event in listed["known"]]
        job = [
            Member(name, folder, column, request.for_series(file, column, known))
            for name, folder, column in listed["members"]
        ]
        # Some are done already when a cluster tries a job again.
        if batch["force"] or not store.is_done(root, job, listed["key"]):
            jobs.append(job)
            keys.append(listed["key"])
    for member in (member for job in jobs for member in job):
        _forget(root, member.folder)
    with closing(run_jobs(jobs, root, max(1, cores // request.cores.threads))) as answers:
        for position, outcomes in answers:
            key = keys[position] if all(outcome.lasting for outcome in outcomes) else None
            for member, outcome in zip(jobs[position], outcomes, strict=True):
                receipt = store.receipt_path(root, member.folder)
                store.write_receipt(receipt, key, outcome.entry, outcome.cpu_seconds)
                print(f"{member.name}: {outcome.entry.error or outcome.entry.status}", flush=True)


def list_series(path: str, table: str) -> str:
    """Write the table and the page, drop the results of files that are gone, and sum up."""
    listing, root = store.read(Path(path)), Path(table).parent
    entries = [store.read_entry(store.receipt_path(root, folder)) for folder in listing["folders"]]
    present = {path.name for path in (root / FOLDERS).glob("*") if path.is_dir()}
    present |= {path.stem for path in (root / store.RECEIPTS).glob("*.json")}
    for name in present - {Path(folder).name for folder in listing["folders"]}:
        _forget(root, f"{FOLDERS}/{name}")
    doubts = [f"Warning: {doubt}" for doubt in listing["doubts"]]
    settings = "\n".join([listing["settings"], *doubts])
    write_products(root, entries, listing["title"], settings, plots=listing["plots"])
    failed = [f"Failed: {entry.series}: {entry.error}" for entry in entries if entry.error]
    return "\n".join([*doubts, *failed[:MOST_NAMED], tally(entries)])


def _forget(root: Path, folder: str) -> None:
    """Remove what an earlier fit left, whole or killed. A user's own files stay."""
    store.receipt_path(root, folder).unlink(missing_ok=True)
    for name in (*FILES, *HEADERS):
        (root / folder / name).unlink(missing_ok=True)
    for scratch in (root / folder).glob(".gapfit.*"):
        shutil.rmtree(scratch, ignore_errors=True)
    with suppress(OSError):
        (root / folder).rmdir()
