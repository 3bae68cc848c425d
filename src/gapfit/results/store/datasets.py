"""Arrays, texts and times in HDF5, under checksums."""

from collections.abc import Iterable
from typing import Any

import h5py
import numpy as np

from gapfit.data.calendars import calendar_of, from_ticks, ticks
from gapfit.data.times import is_dates


def write_array(group: h5py.Group, name: str, values: Any) -> h5py.Dataset:
    array = np.asarray(values)
    # HDF5 can checksum only what it can split into chunks.
    return group.create_dataset(name, data=array, fletcher32=array.ndim > 0 and array.size > 0)


def write_texts(group: h5py.Group, name: str, texts: Iterable[str]) -> None:
    # Texts of fixed length lie with the data, under the checksum; those of variable length do not.
    encoded = np.array([text.encode() for text in texts], dtype=np.bytes_)
    write_array(group, name, encoded.astype(h5py.string_dtype("utf-8", encoded.itemsize)))


def read_texts(dataset: h5py.Dataset) -> tuple[str, ...]:
    return tuple(text.decode() for text in dataset[()])


def write_times(group: h5py.Group, name: str, times: Any) -> None:
    times = np.asarray(times)
    if not is_dates(times):
        write_array(group, name, times)
        return
    counted = ticks(times)
    dataset = write_array(group, name, counted.astype(np.int64))
    dataset.attrs["datetime_unit"] = np.datetime_data(counted.dtype)[0]
    if calendar := calendar_of(times):
        dataset.attrs["calendar"] = calendar


def read_times(dataset: h5py.Dataset) -> Any:
    times, unit = dataset[()], dataset.attrs.get("datetime_unit")
    if unit is None:
        return times
    return from_ticks(times.astype(f"datetime64[{unit}]"), dataset.attrs.get("calendar"))
