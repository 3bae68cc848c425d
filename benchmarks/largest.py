"""A record of 10⁸ samples in an HDF5 file: `largest.py write FILE N`, and `largest.py fit FILE`.

It has the paper's noise and gaps, and three regressors: a constant, which the command always
fits, and the two phases of a wave at the paper's test frequency.
"""

import sys

import h5py
import numpy as np

import gapfit
from gapfit.io.atomic import atomic_path

WAVES = {"cosine": np.cos, "sine": np.sin}


def write(path: str, n: int) -> None:
    from records import SEED, build_psd, build_window, study_settings

    settings = study_settings("random") | {"samples": n}
    fs, orbit = settings["fs"], settings["signal"]["orbit"]
    y = gapfit.simulate(build_psd(settings["noise"]), n, fs=fs, seed=SEED, oversample=1)
    y[~build_window(settings)] = np.nan
    phase = np.arange(n) * (2 * np.pi * (orbit["orbital_frequency"] + orbit["spin_frequency"]) / fs)
    with atomic_path(path) as scratch, h5py.File(scratch, "w") as file:
        file["y"], file.attrs["fs"] = y, fs
        for name, wave in WAVES.items():
            file[name] = wave(phase)


def fit(path: str) -> None:
    with h5py.File(path) as file:
        y, fs = file["y"][()], float(file.attrs["fs"])
        design = np.ones((len(y), 1 + len(WAVES)))
        for column, name in enumerate(WAVES, start=1):
            design[:, column] = file[name][()]
    if not gapfit.fit(
        y, design, fs=fs, progress=lambda text: print(text, file=sys.stderr)
    ).converged:
        sys.exit("the fit did not converge")


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["write", path, n]:
            write(path, int(n))
        case ["fit", path]:
            fit(path)
        case _:
            sys.exit(__doc__)
