import sys

import h5py
import numpy as np
import pandas as pd
import pytest
from astropy.io import fits
from numpy.testing import assert_array_equal

import gapfit

N = 40
DAYS = pd.date_range("2020-01-01", periods=N)
MJD = 58849.0 + np.arange(N)
Y = np.round(np.random.default_rng(1).standard_normal(N) + 3, 3)
Y[7] = np.nan
FRAME = pd.DataFrame({"date": DAYS, "level": Y})


def write_workbook(path):
    with pd.ExcelWriter(path, engine="openpyxl") as book:
        pd.DataFrame({"notes": ["Gauge", 7]}).to_excel(book, sheet_name="notes")
        FRAME.to_excel(book, sheet_name="data", startrow=2, startcol=1, index=False)


def write_netcdf(path):
    with h5py.File(path, "w") as file:
        file["time"] = np.arange(N)
        file["time"].attrs["units"] = np.bytes_("days since 2020-01-01 00:00:00")
        file["level"] = np.where(np.isnan(Y), -32768, np.rint(Y * 1000)).astype(">i2")[
            :, None, None
        ]
        file["level"].attrs.update({"_FillValue": [-32768], "scale_factor": 1e-3})
        file["lat"] = [48.6]


def write_compound(path):
    with h5py.File(path, "w") as file:
        file["run/table"] = np.rec.fromarrays(
            [DAYS.strftime("%Y-%m-%d").to_numpy("S10"), Y], names="date,level"
        )


def write_npy(array):
    def write(path):
        with path.open("wb") as file:
            np.save(file, array)

    return write


def write_npz(path):
    with path.open("wb") as file:
        np.savez(file, time=DAYS.to_numpy(), level=Y, gain=2.0)


WRITERS = {
    "xlsx": (write_workbook, {}),
    "parquet": (lambda path: FRAME.to_parquet(path), {}),
    "parquet index": (lambda path: FRAME.set_index("date").tz_localize("UTC").to_parquet(path), {}),
    "parquet days": (lambda path: FRAME.assign(date=DAYS.date).dropna().to_parquet(path), {}),
    "fits": (
        lambda path: fits.BinTableHDU(np.rec.fromarrays([MJD, Y], names="MJD,FLUX")).writeto(path),
        {},
    ),
    "netcdf": (write_netcdf, {}),
    "compound": (write_compound, {"value": "level"}),
    "npy columns": (write_npy(np.column_stack([MJD, Y]).astype(">f8")), {"time_unit": "mjd"}),
    "npy rows": (write_npy(np.array([MJD, Y])), {"time_unit": "mjd"}),
    "npy fields": (write_npy(np.rec.fromarrays([Y, MJD], names="level,mjd")), {}),
    "npz": (write_npz, {}),
}


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_same_series(name, tmp_path):
    write, options = WRITERS[name]
    write(tmp_path / "record")
    series = gapfit.read(tmp_path / "record", **options)
    np.testing.assert_allclose(series, Y, rtol=1e-15)
    assert_array_equal(series.index, DAYS)


@pytest.mark.parametrize("name", WRITERS)
def test_a_truncated_file_is_refused(name, tmp_path):
    path = tmp_path / "record"
    WRITERS[name][0](path)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 7 // 10])
    with pytest.raises(ValueError, match=r"^record: .*damaged"):
        gapfit.read(path)


@pytest.mark.parametrize(
    "attributes",
    [{"Xspacing": 0.25, "Xstart": 10**9, "Xunits": "second"}, {"sample_rate": 4, "t0": 1e9}],
)
def test_the_step_may_be_an_attribute(attributes, tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["strain/Strain"] = Y
        file["strain/Strain"].attrs.update(attributes)
        file["quality/mask"] = np.ones(N // 4, int)
    series = gapfit.read(tmp_path / "a.h5")
    assert_array_equal(series, Y)
    assert_array_equal(series.index, 1e9 + np.arange(N) / 4)
    assert series.attrs["time_unit"] == "s"


def test_each_dataset_has_its_own_step(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        for name, step in (("x", 1.0), ("y", 2.0)):
            file[name] = step * Y
            file[name].attrs["dt"] = step
    with pytest.raises(ValueError, match=r"\(x\), 2 \(y\).*value="):
        gapfit.read(tmp_path / "a.h5")
    for value in ("/y", 2):
        assert gapfit.read(tmp_path / "a.h5", value=value).attrs["step"] == 2


def test_two_full_sheets_need_the_option(tmp_path):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        for name, factor in (("north", 1), ("south", 2)):
            FRAME.assign(level=factor * Y).to_excel(book, sheet_name=name, index=False)
    with pytest.raises(ValueError, match=r"'north', 'south'.*sheet="):
        gapfit.read(tmp_path / "a.xlsx")
    assert_array_equal(gapfit.read(tmp_path / "a.xlsx", sheet="south"), 2 * Y)


def test_a_marker_in_single_precision_is_found_and_removed(tmp_path):
    np.save(tmp_path / "a.npy", np.nan_to_num(Y, nan=-999.99).astype(np.float32))
    with pytest.raises(ValueError, match=r"row 8.*missing= -999.99;"):
        gapfit.read(tmp_path / "a.npy", fs=1)
    assert gapfit.read(tmp_path / "a.npy", fs=1, missing=-999.99).count() == N - 1


def test_a_pickle_is_never_loaded(tmp_path):
    np.save(tmp_path / "a.npy", np.array([{}, 1], dtype=object))
    with pytest.raises(ValueError, match="Python objects"):
        gapfit.read(tmp_path / "a.npy")


def test_a_missing_library_names_the_extra(tmp_path, monkeypatch):
    write_workbook(tmp_path / "a.xlsx")
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(ValueError, match=r"gapfit\[formats\]"):
        gapfit.read(tmp_path / "a.xlsx")
