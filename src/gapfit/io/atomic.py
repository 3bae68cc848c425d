"""Writing a file or a set of files whole or not at all, and one run at a time to a folder."""

import errno
import io
import os
import re
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gapfit.io.interrupts import postponed

if TYPE_CHECKING:
    import h5py

LOCK = ".gapfit.lock"
_SCRATCH = re.compile(r"\.gapfit\.[0-9a-f]{8}\.(old|new)|\..+\.[0-9a-f]{8}\.part(\.\w+)?")


class FolderInUseError(OSError):
    """Another run holds the lock of a folder."""


@contextmanager
def atomic_path(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path beside `path`, and move it there if the block succeeds."""
    target = Path(path)
    # The suffix stays last, because writers choose their format by it.
    scratch = target.with_name(f".{target.stem[:40]}.{secrets.token_hex(4)}.part{target.suffix}")
    try:
        with _reported_as(target, scratch):
            yield scratch
            _flush(scratch)
            scratch.replace(target)
    finally:
        with postponed(), suppress(OSError):
            scratch.unlink()


@contextmanager
def atomic_hdf5(path: str | os.PathLike[str], **options: Any) -> Iterator["h5py.File"]:
    """Yield a new HDF5 file, which appears at `path` if the block succeeds."""
    import h5py

    with atomic_path(path) as scratch, _DeferringFile(scratch, "w+") as stored:
        try:
            with h5py.File(stored, "w", **options) as file:
                yield file
        finally:
            if stored.failure:
                raise stored.failure


class _DeferringFile(io.FileIO):
    """Keeps a failed write from HDF5, which would crash the process when it closes the file."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        rest = whole = memoryview(data).cast("B")
        try:
            while rest and not self.failure:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.failure = error
        return len(whole)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return size or 0


@contextmanager
def atomic_files(folder: Path, outdated: Iterable[str] = ()) -> Iterator[Path]:
    """Yield a scratch folder, whose files all move to `folder` if the block succeeds.

    They replace their namesakes, and the files named in `outdated` go. After an error or an
    interrupt, either all of that has happened or none of it.
    """
    absent = [path for path in (folder, *folder.parents) if not path.exists()]
    scratch = folder / f".gapfit.{secrets.token_hex(4)}.part"
    try:
        with _reported_as(folder, scratch):
            scratch.mkdir(parents=True)
            yield scratch
            names = sorted(path.name for path in scratch.iterdir())
            for name in names:
                _flush(scratch / name)
            with postponed():
                _exchange(folder, scratch, names, outdated)
    finally:
        with postponed():
            shutil.rmtree(scratch, ignore_errors=True)
            _remove_if_empty(absent)


@contextmanager
def locked_folder(folder: Path) -> Iterator[None]:
    """Hold `folder` for one run, or refuse if another run has it. A kill frees the folder too."""
    from filelock import FileLock, Timeout

    absent = [path for path in (folder, *folder.parents) if not path.exists()]
    folder.mkdir(parents=True, exist_ok=True)
    try:
        held = FileLock(folder / LOCK, thread_local=False).acquire(blocking=False)
    except Timeout:
        raise FolderInUseError(
            f"another run is writing to {folder}: wait for that run, or choose another folder"
        ) from None
    try:
        with held:
            try:
                yield
            finally:
                with suppress(OSError):  # on Windows, the library removes the file
                    (folder / LOCK).unlink()
    finally:
        _remove_if_empty(absent)


def clear_leftovers(folder: Path) -> None:
    """Clean up after killed writers, in a folder that is locked.

    An exchange of files that was cut short is completed or undone, so that the set is whole.
    """
    leftovers = sorted(path for path in folder.glob(".*") if _SCRATCH.fullmatch(path.name))
    for aside in (path for path in leftovers if path.suffix == ".old"):
        leaving, arriving = aside.with_suffix(".part"), aside.with_suffix(".new")
        if leaving.exists() or arriving.exists():
            for path in list((arriving if arriving.exists() else aside).iterdir()):
                path.replace(folder / path.name)
    for path in leftovers:
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path)
        else:
            path.unlink()


def _remove_if_empty(folders: Iterable[Path]) -> None:
    for folder in folders:
        with suppress(OSError):
            folder.rmdir()


def _exchange(folder: Path, scratch: Path, names: list[str], outdated: Iterable[str]) -> None:
    """All the old files leave before a new one comes, so not even a kill can mix the two."""
    old = [folder / name for name in sorted({*names, *outdated}) if os.path.lexists(folder / name)]
    for path in old:
        if path.is_dir():
            raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), str(path))
    aside = scratch.with_suffix(".old")  # outside `scratch`, to outlast a failed undoing
    moves = [(path, aside / path.name) for path in old]
    arriving = scratch.with_suffix(".new")  # tells `clear_leftovers` that all the old have left
    moves += [(scratch, arriving), *((arriving / name, folder / name) for name in names)]
    aside.mkdir()
    done = []
    try:
        for source, target in moves:
            source.replace(target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            target.replace(source)
        aside.rmdir()
        raise
    shutil.rmtree(aside, ignore_errors=True)
    _remove_if_empty([arriving])


def _flush(path: Path) -> None:
    with path.open("rb+") as written:
        os.fsync(written.fileno())


@contextmanager
def _reported_as(target: Path, scratch: Path) -> Iterator[None]:
    """Make a failure name the user's path: that of a write names none, and others the scratch."""
    try:
        yield
    except OSError as error:
        name = str(error.filename or scratch)
        if error.errno is None or str(scratch) not in name:
            raise
        name = name.replace(str(scratch), str(target))
        raise OSError(error.errno, error.strerror, name) from error
