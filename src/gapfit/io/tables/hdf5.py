"""HDF5 files, netCDF-4 among them. Nothing is ever read from another file that one points to."""

import errno
import io
import math
import posixpath
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from gapfit.arrays import Window
from gapfit.io.table import Admit, Table
from gapfit.io.tables.netcdf import decoded, is_encoded
from gapfit.io.tables.variables import Variable, attribute, table_of

MOST_HOPS = 16  # along soft links, as in the HDF5 library
_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable"
_IN_USE = ("unable to lock file", "already open for")

Links = dict[str, Any]  # by path, without a leading slash


class LockedFileError(OSError, ValueError):
    """Another program is writing the file, so a later try may succeed."""


def read_hdf5(source: Path | bytes, *, value: str | None, admit: Admit) -> Table:
    with _open(source) as file:
        return table_of(_variables(file), value, admit)


def _open(source: Path | bytes) -> h5py.File:
    try:
        return h5py.File(source if isinstance(source, Path) else io.BytesIO(source), "r")
    except OSError as error:
        if error.errno == errno.EAGAIN or any(words in str(error) for words in _IN_USE):
            raise LockedFileError(
                "another program has this file open for writing, and has locked it: close it "
                "there, or wait until that program has ended"
            ) from None
        raise


def _variables(file: h5py.File) -> list[Variable]:
    """One for each dataset, with all the paths that lead to it, and one for each broken link."""
    links: Links = {}
    file.visititems_links(links.__setitem__)
    stored = [name for name, link in links.items() if isinstance(link, h5py.HardLink)]
    datasets = {name: item for name in stored if isinstance(item := file[name], h5py.Dataset)}
    paths: dict[h5py.Dataset, list[str]] = {}
    for name, dataset in datasets.items():
        paths.setdefault(dataset, []).append(name)
    broken = []
    for name in sorted(links.keys() - set(stored)):
        target = _target(name, links)
        if target is None:
            broken.append(Variable.unreadable(name, "is a link to another file, or to nothing"))
        elif target in datasets:
            paths[datasets[target]].append(name)
        else:
            for path in (path for path in datasets if path.startswith(f"{target}/")):
                paths[datasets[path]].append(name + path.removeprefix(target))
    return [_variable(item, names) for item, names in paths.items() if _is_data(item)] + broken


def _target(path: str, links: Links) -> str | None:
    """Where soft links lead; None if out of the file. h5py would open the other file to tell."""
    for _ in range(MOST_HOPS):
        parts = path.split("/")
        heads = ("/".join(parts[: count + 1]) for count in range(len(parts)))
        head = next((h for h in heads if not isinstance(links.get(h), h5py.HardLink)), None)
        if not head:
            return path
        if not isinstance(links.get(head), h5py.SoftLink):
            return None
        pointed = posixpath.join("/", posixpath.dirname(head), links[head].path)
        path = posixpath.normpath(pointed + path.removeprefix(head)).lstrip("/")
    return None


def _is_data(dataset: h5py.Dataset) -> bool:
    is_dimension = str(attribute(dataset.attrs, "name")).startswith(_BARE_DIMENSION)
    return dataset.dtype.kind != "c" and not is_dimension


def _variable(dataset: h5py.Dataset, paths: list[str]) -> Variable:
    name, *aliases = paths
    if dataset.is_virtual:  # whose shape HDF5 may look up in the other files
        return Variable.unreadable(name, "is a virtual dataset, made of others", aliases)
    if dataset.external:
        return Variable.unreadable(name, "keeps its values in another file", aliases)
    groups = [dataset.file[posixpath.dirname(path) or "/"].attrs for path in paths]
    attributes = (dataset.attrs, *groups, dataset.file.attrs)
    read = partial(_values, dataset, name)
    return Variable(name, dataset.shape or (), attributes, read, tuple(aliases))


def _values(dataset: h5py.Dataset, name: str) -> tuple[Any, tuple[str, ...]]:
    stored, about = np.asarray(_stored(dataset)), dataset.attrs
    values, warnings = stored, tuple[str, ...]()
    is_netcdf = "DIMENSION_LIST" in about or "_NCProperties" in dataset.file.attrs
    kind = str(attribute(about, "kind"))  # as pandas writes dates and durations
    if stored.dtype.kind == "i" and kind.startswith(("datetime64", "timedelta64")):
        return stored.astype(kind if "[" in kind else f"{kind}[ns]"), ()
    if stored.dtype.kind in "iuf" and (is_netcdf or is_encoded(about)):
        values, warnings = decoded(stored, about, name)
    unwritten = _unwritten(dataset, stored, is_netcdf)
    return values if unwritten is None else _with_gaps(values, unwritten), warnings


def _unwritten(dataset: h5py.Dataset, stored: Any, is_netcdf: bool) -> Window | None:
    """Where HDF5 returns its fill value, by default 0, because nothing was written there."""
    if dataset.id.get_storage_size() == 0:
        return np.ones(stored.shape, bool)
    fill, chunks = dataset.fillvalue, dataset.chunks
    if stored.dtype.kind in "iuf" and fill != 0 and not is_netcdf:
        return stored == fill if np.any(stored == fill) else None
    if chunks is None:
        return None
    counts = [math.ceil(size / chunk) for size, chunk in zip(stored.shape, chunks, strict=True)]
    if dataset.id.get_num_chunks() >= math.prod(counts):
        return None
    unwritten = np.ones(stored.shape, bool)

    def mark_written(chunk: Any) -> None:
        ends = zip(chunk.chunk_offset, chunks, strict=True)
        unwritten[tuple(slice(start, start + size) for start, size in ends)] = False

    dataset.id.chunk_iter(mark_written)
    # Writing seldom stops at the edge of a chunk, so fill values beside a hole belong to the hole.
    axis = int(np.argmax(stored.shape))
    holes = np.moveaxis(unwritten, axis, 0)
    is_fill = np.moveaxis(stored == (fill if stored.dtype.kind in "iufV" else b""), axis, 0)
    for edge, *other in np.argwhere(holes[1:] != holes[:-1]):
        side = slice(edge, None, -1) if holes[edge + 1, *other] else slice(edge + 1, None)
        run = is_fill[side, *other][: chunks[axis] - 1]
        holes[side, *other][: run.size] |= np.logical_and.accumulate(run)
    return unwritten


def _with_gaps(values: Any, gaps: Window) -> Any:
    if values.dtype.names:
        fields = [_with_gaps(values[name], gaps) for name in values.dtype.names]
        types = [
            (n, f.dtype, f.shape[gaps.ndim :])
            for n, f in zip(values.dtype.names, fields, strict=True)
        ]
        return np.rec.fromarrays(fields, types)
    if values.dtype.kind in "iuf":
        values = values.astype(np.float64)
        values[gaps] = np.nan
    return values


def _stored(dataset: h5py.Dataset) -> Any:
    pipeline = dataset.id.get_create_plist()
    filters = (pipeline.get_filter(index) for index in range(pipeline.get_nfilters()))
    # HDF5 keeps the numbers up to 255 for its own filters, and h5py brings LZF.
    added = [
        f"{number} {name.decode(errors='replace')}".strip()
        for number, _, _, name in filters
        if number > 255 and number != h5py.h5z.FILTER_LZF
    ]
    if added:
        with suppress(ImportError):
            import hdf5plugin  # noqa: F401  # it registers its filters on import
    try:
        return dataset[()]
    except OSError:
        if not added:
            raise
        raise ValueError(
            f"{dataset.name.lstrip('/')} is compressed by the HDF5 filter {', '.join(added)}, "
            "which is not installed or cannot decode it: pip install hdf5plugin"
        ) from None
