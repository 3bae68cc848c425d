"""Telling a file's format by its first bytes, whatever its name."""

import io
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
from gapfit.io.tables.hdf5 import LockedFileError, read_hdf5
from gapfit.io.tables.hector import with_mom_header
from gapfit.io.tables.lines import text_lines
from gapfit.io.tables.netcdf import read_classic
from gapfit.io.tables.tenv import with_components
from gapfit.io.tables.text import read_text
from gapfit.io.tables.unpacking import MOST_LAYERS, read_stream, require_room_to_unpack, unpacked
from gapfit.io.tables.workbook import read_workbook

_NOT_READ = {
    b"\xd0\xcf\x11\xe0": "an old Excel workbook: save it as xlsx or CSV",
    b"MATLAB 5": "an old MATLAB file: save it with -v7.3, or as CSV",
    b"{": "JSON, not a table: export it as CSV",
    b"[{": "JSON, not a table: export it as CSV",
    b"<!DOCTYPE": "a web page, not a table: the download may have failed",
    b"<html": "a web page, not a table: the download may have failed",
}
_TEXT_ROW, _TEXT_BYTE = 100, 3  # the least memory for each line of text, and each of its bytes
_ZIP, _WORKBOOK = b"PK\x03\x04", "xl/workbook.xml"
_DAMAGE = (OSError, EOFError, zipfile.BadZipFile, zlib.error, SyntaxError)


def read_table(path: Path, options: ReadOptions, admit: Admit = require_room_to_read) -> Table:
    value = options.value if isinstance(options.value, str) else None
    on_disk = path.is_file() and h5py.is_hdf5(path)  # of which only a part may be wanted
    arrays = not on_disk and path.is_file() and _holds_arrays(path)
    if not on_disk and not arrays:
        require_bytes(path.stat().st_size, "reading it")
    data = b"" if on_disk or arrays else path.read_bytes()
    try:
        if on_disk:
            return read_hdf5(path, value=value, admit=admit)
        if arrays:
            return read_npy(path, admit)
        data = _innermost(data)
        return _read(data, path, value, options, admit)
    except LockedFileError:
        raise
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


def _innermost(data: bytes) -> bytes:
    """The file that is left when all compression is undone."""
    size = len(data)
    for _ in range(MOST_LAYERS + 1):
        inner = _unzipped(data, size) if data.startswith(_ZIP) else unpacked(data, size)
        if inner == data:
            return data
        data = inner
    raise ValueError(
        f"it is compressed more than {MOST_LAYERS} times over, which is past the limit: if it "
        "does hold a record, unpack it yourself"
    )


def _unzipped(data: bytes, file_size: int) -> bytes:
    """The one file of an archive. A workbook and an NPZ file stay as they are."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = [n for n in archive.namelist() if not n.endswith("/") and "__MACOSX" not in n]
        if all(name.endswith(".npy") for name in names):
            return data
        require_room_to_unpack(sum(item.file_size for item in archive.infolist()), file_size)
        if _WORKBOOK in names:
            return data
        if "content.xml" in names:
            raise ValueError("this is an OpenDocument file: save it as xlsx or CSV")
        if len(names) != 1:
            raise ValueError(f"this archive holds {len(names)} files: unpack the one to fit")
        try:
            return read_stream(archive.open(names[0]), file_size)
        except RuntimeError:
            raise ValueError(
                "this archive has a password or an unusual compression: unpack it yourself"
            ) from None


def _read(data: bytes, path: Path, value: str | None, options: ReadOptions, admit: Admit) -> Table:
    for magic, what in _NOT_READ.items():
        if data.startswith(magic):
            raise ValueError(f"this is {what}")
    if data.startswith(b"\x89HDF"):
        return read_hdf5(data, value=value, admit=admit)
    if data.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05")):
        return read_classic(data, value=value)
    if data.startswith(_ZIP) and _WORKBOOK in zipfile.ZipFile(io.BytesIO(data)).namelist():
        return read_workbook(data, sheet=options.sheet, decimal=options.decimal, skip=options.skip)
    if data.startswith((NPY, _ZIP)):
        return read_npy(data)
    if data.startswith(b"PAR1") and b"\0" in data[:4096]:
        return read_parquet(data)
    if data.startswith(b"SIMPLE  ="):
        return read_fits(data, sheet=options.sheet, numeric_time=options.numeric_time)
    rows = max(data.count(b"\n"), data.count(b"\r"))
    require_bytes(_TEXT_ROW * rows + _TEXT_BYTE * len(data), f"reading {rows:,} lines of text")
    lines = text_lines(data)
    table = read_text(
        lines, delimiter=options.delimiter, decimal=options.decimal, skip=options.skip
    )
    return with_components(with_mom_header(table, lines, path))
