"""The folder that `gapfit fit --out` writes."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import pandas as pd

from gapfit.api import Fit
from gapfit.batch.single.tables import list_tables
from gapfit.errors import Option, TooLargeError, explain
from gapfit.io.atomic import atomic_files, clear_leftovers, locked_folder
from gapfit.io.events import FOUND, FOUND_HEADER
from gapfit.io.reading import Reading
from gapfit.results.store import check_replaceable

FOLDERS = "series"  # holds the folder of each series, where there are several
FILES = ("fit.h5", "filled.csv", "spectrum.csv", "fit.png", "summary.txt", "results.json")
BRIEF = ("fit.h5", "summary.txt", "results.json")
# A folder from an earlier release may hold a user's own files of these names.
HEADERS = {
    FOUND: FOUND_HEADER,
    "residuals.csv": "time,model,residual,whitened",
    "predicted.csv": "time,value,stderr,model,model_stderr",
    "transfer.csv": "witness,frequency,frequency_unit,gain,gain_stderr,phase,phase_stderr,"
    "coherence,coherence_low,coherence_high",
}


class IncompleteFolderError(TooLargeError):
    """The fit was stored, but memory was short for some of the files beside it."""


def require_writable(folder: Path) -> None:
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise NotADirectoryError(f"--out needs a folder, but {nearest} is a file")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise PermissionError(f"--out {folder}: no permission to write in {nearest}")


@contextmanager
def claimed(out: Path) -> Iterator[None]:
    """Lock the folder of a run, and clear from it what a killed run has left."""
    require_writable(out)
    with locked_folder(out):
        for folder in (out, *out.glob(f"{FOLDERS}/*/")):
            clear_leftovers(folder)
        yield


def check_folder(folder: Path, sources: Sequence[Path]) -> None:
    """Refuse, before the work of fitting, a folder that cannot or must not be written."""
    require_writable(folder)
    present = [name for name in (*FILES, *HEADERS) if (folder / name).exists()]
    for name in present:
        if any(map((folder / name).samefile, sources)):
            raise FileExistsError(
                f"--out {folder} would overwrite the input, {name}: choose another"
            )
        if (folder / name).is_dir():
            raise IsADirectoryError(f"--out {folder} holds a folder named {name}: choose another")
    foreign = [name for name in present if "fit.h5" not in present or _is_foreign(folder / name)]
    if foreign:
        raise FileExistsError(
            f"--out {folder} would overwrite {foreign[0]}, which is not from an earlier fit: "
            "choose another folder"
        )
    check_replaceable(folder / "fit.h5")


def mention_of_earlier_fit(out: Path, folder: str) -> str:
    """A series without a current fit keeps its earlier one, which must not pass for current."""
    return f" ({folder} still holds an earlier fit)" * (out / folder / "fit.h5").exists()


def _is_foreign(path: Path) -> bool:
    if path.name not in HEADERS:
        return False
    with path.open("rb") as file:
        return (
            file.readline(200).strip().removesuffix(b",noise_level") != HEADERS[path.name].encode()
        )


def write_folder(
    folder: Path,
    reading: Reading,
    fit: Fit,
    prediction: pd.DataFrame | None,
    texts: dict[str, str],
    progress: Callable[[str], None],
    *,
    brief: bool = False,
) -> None:
    """After an error or an interrupt, the files are all of the earlier fit or all of this one.

    If memory is short for a table or the plot, the fit is stored before that error is raised.
    """
    writers: dict[str, Callable[[Path], None]] = {}
    if not brief:
        tables = list_tables(reading, fit, prediction)
        writers = {name: partial(_write_blocks, blocks) for name, blocks in tables.items()}
        writers["fit.png"] = partial(_plot, fit)
    progress(f"writing {folder}")
    lacking: dict[str, str] = {}
    with atomic_files(folder, outdated=[*FILES, *HEADERS]) as scratch:
        fit.save(scratch / "fit.h5")
        for name, text in texts.items():
            (scratch / name).write_text(text + "\n", encoding="utf-8", errors="backslashreplace")
        for name, write in writers.items():
            progress(f"writing {name}")
            try:
                write(scratch / name)
            except MemoryError as error:
                lacking[name] = explain(error, flags=True)
                (scratch / name).unlink(missing_ok=True)
    if lacking:
        raise IncompleteFolderError(
            f"{folder} has the fit, but not {' or '.join(lacking)} (",
            Option("brief"),
            f" asks for no such file), since {next(iter(lacking.values()))}",
        )


def _write_blocks(blocks: Iterable[pd.DataFrame], path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        for number, block in enumerate(blocks):
            block.to_csv(file, header=number == 0, index=False)


def _plot(fit: Fit, path: Path) -> None:
    import matplotlib

    matplotlib.use("agg")
    from matplotlib import pyplot

    figure = fit.plot()
    try:
        figure.savefig(path, dpi=150)
    finally:
        pyplot.close(figure)
