"""Memory mapping an array, so that it takes no memory until it is read."""

import tempfile

import numpy as np
from numpy.typing import NDArray


def memory_mapped(array: NDArray) -> NDArray:
    """The same values, mapped from a file that has no name; the array itself, if that fails."""
    if array.dtype.hasobject:
        return array
    try:
        with tempfile.TemporaryFile() as file:
            array.tofile(file)
            return np.asarray(np.memmap(file, array.dtype, "c", shape=array.shape))
    except OSError:
        return array
