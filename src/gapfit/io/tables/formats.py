"""Telling a file's format by its first bytes, whatever its name."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path

import h5py

from gapfit.data.limits import require_bytes
from gapfit.io.options import ReadOptions
from gapfit.io.table import Admit, Table, require_room_to_read
from gapfit.io.tables.binary import NPY, read_npy, read_parquet
from gapfit.io.tables.fits import read_fits
from gapfit.io.tables.hdf5 import read_hdf5
from gapfit.io.tables.lines import text_lines
from gapfit.io.tables.mom import with_mom_header
from gapfit.io.tables.netcdf import read_classic
from gapfit.io.tables.text import read_text
from gapfit.io.tables.workbook import read_workbook

_COMPRESSED = {b"\x1f\x8b": gzip.decompress, b"BZh": bz2.decompress, b"\xfd7zXZ": lzma.decompress}
_NOT_READ = {
    b"\xd0\xcf\x11\xe0": "an old Excel workbook: save it as xlsx or CSV",
    b"MATLAB 5": "an old MATLAB file: save it with -v7.3, or as CSV",
    b"{": "JSON, not a table: export it as CSV",
    b"[{": "JSON, not a table: export it as CSV",
    b"<!DOCTYPE": "a web page, not a table: the download may have failed",
    b"<html": "a web page, not a table: the download may have failed",
}
_TEXT_ROW, _TEXT_BYTE = 100, 3  # the least memory for each line of text, and each of its bytes
_ZIP = b"PK\x03\x04"
_DAMAGE = (OSError, EOFError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, SyntaxError)


def read_table(path: Path, options: ReadOptions, admit: Admit = require_room_to_read) -> Table:
    on_disk = path.is_file() and h5py.is_hdf5(path)  # of which only a part may be wanted
    arrays = not on_disk and path.is_file() and _holds_arrays(path)
    if not on_disk and not arrays:
        require_bytes(path.stat().st_size, "reading it")
    source = path if on_disk or arrays else path.read_bytes()
    try:
        return read_npy(path, admit) if arrays else _read(source, options, admit)
    except _DAMAGE as error:
        raise ValueError(f"the file is damaged or incomplete: {error}") from None


def _holds_arrays(path: Path) -> bool:
    """Whether it is an NPY or NPZ file, whose shapes are known before it is read."""
    with path.open("rb") as file:
        start = file.read(len(NPY))
    if start.startswith(_ZIP):
        with suppress(zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
            return all(name.endswith(".npy") for name in archive.namelist())
    return start == NPY


def _read(source: Path | bytes, options: ReadOptions, admit: Admit) -> Table:
    value = options.value if isinstance(options.value, str) else None
    if isinstance(source, Path) or source.startswith(b"\x89HDF"):
        return read_hdf5(source, value=value, admit=admit)
    if source.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05")):
        return read_classic(source, value=value)
    for magic, decompress in _COMPRESSED.items():
        if source.startswith(magic):
            return _read(decompress(source), options, admit)
    for magic, what in _NOT_READ.items():
        if source.startswith(magic):
            raise ValueError(f"this is {what}")
    if source.startswith(_ZIP):
        return _read_archive(source, options, admit)
    if source.startswith(NPY):
        return read_npy(source)
    if source.startswith(b"PAR1") and b"\0" in source[:4096]:
        return read_parquet(source)
    if source.startswith(b"SIMPLE  ="):
        return read_fits(source, sheet=options.sheet)
    rows = source.count(b"\n")
    require_bytes(_TEXT_ROW * rows + _TEXT_BYTE * len(source), f"reading {rows:,} lines of text")
    lines = text_lines(source)
    table = read_text(
        lines, delimiter=options.delimiter, decimal=options.decimal, skip=options.skip
    )
    return with_mom_header(table, lines)


def _read_archive(data: bytes, options: ReadOptions, admit: Admit) -> Table:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = [n for n in archive.namelist() if not n.endswith("/") and "__MACOSX" not in n]
        if "xl/workbook.xml" in names:
            return read_workbook(
                data, sheet=options.sheet, decimal=options.decimal, skip=options.skip
            )
        if all(name.endswith(".npy") for name in names):
            return read_npy(data)
        if "content.xml" in names:
            raise ValueError("this is an OpenDocument file: save it as xlsx or CSV")
        if len(names) != 1:
            raise ValueError(f"this archive holds {len(names)} files: unpack the one to fit")
        return _read(archive.read(names[0]), options, admit)
