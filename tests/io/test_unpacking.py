"""Compressed files, and small files that would fill the memory."""

import bz2
import gzip
import io
import lzma
import zipfile

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_array_equal

import gapfit

Y = np.round(np.random.default_rng(0).standard_normal(300), 3)
TEXT = ("t (s),v\n" + "".join(f"{t},{y}\n" for t, y in enumerate(Y))).encode()


def zipped(data):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", data)
    return packed.getvalue()


@pytest.fixture
def read(tmp_path):
    def read(data):
        (tmp_path / "a").write_bytes(data)
        return gapfit.read(tmp_path / "a")

    return read


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zipped])
def test_three_layers_are_unpacked_and_four_are_refused(read, pack):
    assert_array_equal(read(pack(TEXT)), Y)
    assert_array_equal(read(pack(gzip.compress(pack(TEXT)))), Y)
    with pytest.raises(ValueError, match="compressed more than 3 times"):
        read(pack(pack(pack(pack(TEXT)))))


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zipped])
def test_a_damaged_archive_is_called_so(read, pack):
    data = pack(TEXT)
    for damaged in (data[:-300], data[:60] + bytes(range(200)) + data[260:]):
        with pytest.raises(ValueError, match="damaged"):
            read(damaged)


def test_a_few_bytes_that_unpack_to_gigabytes_are_refused(read):
    with pytest.raises(ValueError, match="unpack to more than 500 times"):
        read(gzip.compress(gzip.compress(bytes(10**7)) * 600))


@pytest.mark.parametrize("content", [None, "checked"])
def test_a_cell_in_the_last_column_of_a_sheet_does_no_harm(tmp_path, content):
    book = openpyxl.Workbook()
    for row in [("t (s)", "v"), *enumerate(Y)]:
        book.active.append(row)
    book.active["XFD5"] = content
    book.active["XFD5"].number_format = "0.00"
    book.save(tmp_path / "a.xlsx")
    assert_array_equal(gapfit.read(tmp_path / "a.xlsx"), Y)
