"""A fit to HDF5 and back. docs/development.md describes the layout."""

import dataclasses
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from gapfit import __version__
from gapfit.estimators.estimate import Estimate
from gapfit.estimators.record import Record
from gapfit.io.atomic import atomic_path
from gapfit.models.spectra import TabulatedSpectrum
from gapfit.spectral.autoregression import Autoregression
from gapfit.spectral.spline import SplineSpectrum

FORMAT = "gapfit fit"
FORMAT_VERSION = 1
SPECTRA: dict[str, Any] = {
    "tabulated": TabulatedSpectrum,
    "autoregression": Autoregression,
    "spline": SplineSpectrum,
}


@dataclass(frozen=True)
class StoredFit:
    """All that a file holds. Fills, draws and checks are functions of it."""

    record: Record
    estimate: Estimate
    name: str | None
    time: np.ndarray | None


def save_fit(path: str | os.PathLike[str], fit: StoredFit) -> None:
    """Write `fit` so that the file appears whole or not at all."""
    target = Path(path)
    if not target.parent.is_dir():
        raise FileNotFoundError(f"cannot save {target}: there is no folder {target.parent}")
    if target.is_dir():
        raise IsADirectoryError(f"cannot save {target}: it is a folder")
    if _holds_other_data(target):
        raise FileExistsError(f"{target} exists and is not a saved fit; choose another name")
    with atomic_path(target) as scratch, h5py.File(scratch, "w", libver="v110") as file:
        file.attrs.update(format=FORMAT, format_version=FORMAT_VERSION, gapfit_version=__version__)
        _write_record(file.create_group("record"), fit)
        _write_estimate(file.create_group("estimate"), fit.estimate)


def load_fit(path: str | os.PathLike[str]) -> StoredFit:
    """Read what `save_fit` wrote; a foreign, damaged or newer file raises ValueError."""
    Path(path).open("rb").close()  # a missing or unreadable file gets the usual OSError
    if not h5py.is_hdf5(path):
        raise ValueError(f"{path} is not a saved fit: it is not an HDF5 file")
    try:
        with h5py.File(path, "r") as file:
            _check_format(file, path)
            record = file["record"]
            estimate = _read_estimate(file["estimate"])
            return StoredFit(
                _read_record(record), estimate, record.attrs.get("name"), _read_time(record)
            )
    except (OSError, KeyError, RuntimeError, TypeError) as error:
        raise ValueError(f"{path} is truncated or damaged: {error}") from error


def _holds_other_data(path: Path) -> bool:
    """Whether writing to `path` would destroy something like the user's own record."""
    if not path.exists() or path.stat().st_size == 0:
        return False
    try:
        with h5py.File(path, "r") as file:
            return not _is_fit(file)
    except OSError:
        return path.suffix.lower() not in (".h5", ".hdf5")  # a damaged fit may be replaced


def _is_fit(file: h5py.File) -> bool:
    return str(file.attrs.get("format")) == FORMAT


def _check_format(file: h5py.File, path: str | os.PathLike[str]) -> None:
    if not _is_fit(file):
        raise ValueError(f"{path} is not a saved fit; to read a series from it, use gapfit.read")
    version = file.attrs["format_version"]
    if version > FORMAT_VERSION:
        raise ValueError(
            f"{path} has format version {version}, newer than the {FORMAT_VERSION} that gapfit "
            f"{__version__} reads; upgrade gapfit"
        )


def _write_array(group: h5py.Group, name: str, values: Any) -> h5py.Dataset:
    array = np.asarray(values)
    # HDF5 can checksum only what it can split into chunks.
    return group.create_dataset(name, data=array, fletcher32=array.ndim > 0 and array.size > 0)


def _write_texts(group: h5py.Group, name: str, texts: tuple[str, ...]) -> None:
    # Texts of fixed length lie with the data, under the checksum; those of variable length do not.
    encoded = np.array([text.encode() for text in texts], dtype=np.bytes_)
    _write_array(group, name, encoded.astype(h5py.string_dtype("utf-8", encoded.itemsize)))


def _read_texts(dataset: h5py.Dataset) -> tuple[str, ...]:
    return tuple(text.decode() for text in dataset[()])


def _write_record(group: h5py.Group, fit: StoredFit) -> None:
    group.attrs["fs"] = fit.record.fs
    if fit.name is not None:
        group.attrs["name"] = fit.name
    _write_array(group, "y", fit.record.y)
    _write_array(group, "design", fit.record.design)
    _write_texts(group, "names", fit.record.names)
    if fit.time is not None and fit.time.dtype.kind == "M":
        ticks = _write_array(group, "time", fit.time.astype(np.int64))
        ticks.attrs["datetime_unit"] = np.datetime_data(fit.time.dtype)[0]
    elif fit.time is not None:
        _write_array(group, "time", fit.time)


def _read_record(group: h5py.Group) -> Record:
    names = _read_texts(group["names"])
    return Record.build(group["y"][()], group["design"][()], float(group.attrs["fs"]), names)


def _read_time(group: h5py.Group) -> np.ndarray | None:
    if "time" not in group:
        return None
    time, unit = group["time"][()], group["time"].attrs.get("datetime_unit")
    return time if unit is None else time.astype(f"datetime64[{unit}]")


def _write_estimate(group: h5py.Group, estimate: Estimate) -> None:
    group.attrs.update(
        method=estimate.method,
        converged=estimate.converged,
        iterations=estimate.iterations,
        seed=str(estimate.seed),  # NumPy's seeds may exceed 64 bits
    )
    for name in ("beta", "cov", "dof"):
        _write_array(group, name, getattr(estimate, name))
    _write_texts(group, "notes", estimate.notes)
    spectrum: Any = estimate.spectrum
    stored = group.create_group("spectrum")
    stored.attrs["kind"] = {model: kind for kind, model in SPECTRA.items()}[type(spectrum)]
    for field in dataclasses.fields(spectrum):
        _write_array(stored, field.name, getattr(spectrum, field.name))


def _read_estimate(group: h5py.Group) -> Estimate:
    fields = {
        name: dataset[()] if dataset.ndim else dataset[()].item()
        for name, dataset in group["spectrum"].items()
    }
    return Estimate(
        method=group.attrs["method"],
        beta=group["beta"][()],
        cov=group["cov"][()],
        dof=group["dof"][()],
        spectrum=SPECTRA[group["spectrum"].attrs["kind"]](**fields),
        converged=bool(group.attrs["converged"]),
        iterations=int(group.attrs["iterations"]),
        seed=int(group.attrs["seed"]),
        notes=_read_texts(group["notes"]),
    )
