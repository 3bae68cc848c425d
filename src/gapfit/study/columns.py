"""The tables of numbers that a config points to."""

import csv
import io
from pathlib import Path

import numpy as np

from gapfit.arrays import Floats


def read_columns(path: str) -> tuple[list[str], Floats]:
    """The header (empty if there is none) and the rows of an NPY or text table.

    Text is separated by commas, semicolons or white space, and `#` starts a comment.
    """
    header, values = ([], np.load(path)) if path.endswith(".npy") else _read_text(path)
    if values.size == 0 or values.ndim not in (1, 2):
        raise ValueError(f"{path} holds no table of numbers")
    values = values.astype(np.float64).reshape(len(values), -1)
    if header and len(header) != values.shape[1]:
        raise ValueError(f"{path} has {len(header)} column names but {values.shape[1]} columns")
    if not np.isfinite(values).all():
        row = np.flatnonzero(~np.isfinite(values).all(axis=1))[0] + 1
        raise ValueError(f"{path} has a value that is not finite in row {row} of its numbers")
    return header, values


def _read_text(path: str) -> tuple[list[str], Floats]:
    text = Path(path).read_text(encoding="utf-8-sig", errors="replace")
    lines = [kept for line in text.splitlines() if (kept := line.partition("#")[0].strip())]
    if not lines:
        return [], np.empty(0)
    delimiter = next((mark for mark in ";," if mark in lines[-1]), None)
    first = next(csv.reader(lines[:1], delimiter=delimiter)) if delimiter else lines[0].split()
    header = [] if any(map(_is_number, first)) else [name.strip() for name in first]
    if not (body := "\n".join(lines[1:] if header else lines)):
        return header, np.empty(0)
    if delimiter == ";":
        body = body.replace(",", ".")
    try:
        return header, np.loadtxt(io.StringIO(body), delimiter=delimiter, quotechar='"', ndmin=2)
    except ValueError as error:
        raise ValueError(f"{path} is not a table of numbers: {error}") from None


def _is_number(text: str) -> bool:
    try:
        float(text.replace(",", "."))
    except ValueError:
        return False
    return True
