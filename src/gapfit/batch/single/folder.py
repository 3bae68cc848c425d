"""The folder that `gapfit fit --out` writes."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path

import pandas as pd

from gapfit.api import Fit
from gapfit.batch.single.tables import list_tables, lists_samples
from gapfit.io.atomic import atomic_files
from gapfit.io.reading import Reading
from gapfit.results.store import check_replaceable

FILES = ("fit.h5", "filled.csv", "spectrum.csv", "fit.png", "summary.txt", "results.json")
BRIEF = ("fit.h5", "summary.txt", "results.json")
# A folder from an earlier release may hold a user's own files of these names.
HEADERS = {
    "residuals.csv": "time,model,residual,whitened",
    "predicted.csv": "time,value,stderr,model,model_stderr",
    "transfer.csv": "witness,frequency,frequency_unit,gain,gain_stderr,phase,phase_stderr,"
    "coherence,coherence_low,coherence_high",
}


def check_folder(folder: Path, sources: Sequence[Path]) -> None:
    """Refuse, before the work of fitting, a folder that cannot or must not be written."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise ValueError(f"--out needs a folder, but {nearest} is a file")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise ValueError(f"--out {folder}: no permission to write in {nearest}")
    present = [name for name in (*FILES, *HEADERS) if (folder / name).exists()]
    for name in present:
        if any(map((folder / name).samefile, sources)):
            raise ValueError(f"--out {folder} would overwrite the input, {name}: choose another")
        if (folder / name).is_dir():
            raise ValueError(f"--out {folder} holds a folder named {name}: choose another")
    foreign = [name for name in present if "fit.h5" not in present or _is_foreign(folder / name)]
    if foreign:
        raise ValueError(
            f"--out {folder} would overwrite {foreign[0]}, which is not from an earlier fit: "
            "choose another folder"
        )
    check_replaceable(folder / "fit.h5")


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
    """After an error or an interrupt, the files are all of the earlier fit or all of this one."""
    if not brief and lists_samples(reading.y.size, len(fit.names)):
        progress("filling the gaps")
    tables = {} if brief else list_tables(reading, fit, prediction)
    progress(f"writing {folder}")
    check_replaceable(folder / "fit.h5")  # again, since the fit may have taken long
    with atomic_files(folder, outdated=[*FILES, *HEADERS]) as scratch:
        fit.save(scratch / "fit.h5")
        for name, table in tables.items():
            table.to_csv(scratch / name, index=False)
        for name, text in texts.items():
            (scratch / name).write_text(text + "\n", encoding="utf-8", errors="backslashreplace")
        if not brief:
            progress("plotting")
            _plot(fit, scratch / "fit.png")


def describe_folder(folder: Path, fit: Fit, *, brief: bool) -> str:
    if brief:
        return f"Wrote the fit and its summary to {folder}"
    if lists_samples(n := fit.record.y.size, len(fit.names)):
        return f"Wrote the fit, the filled series, the spectrum and the plot to {folder}"
    return (
        f"Wrote the fit, the spectrum and the plot to {folder}\n"
        f"filled.csv and residuals.csv were left out, for lack of memory for {n:,} rows.\n"
        f"gapfit.load({str(folder / 'fit.h5')!r}) has them as .filled, .residuals and .whitened"
    )


def _plot(fit: Fit, path: Path) -> None:
    import matplotlib

    matplotlib.use("agg")
    from matplotlib import pyplot

    figure = fit.plot()
    try:
        figure.savefig(path, dpi=150)
    finally:
        pyplot.close(figure)
