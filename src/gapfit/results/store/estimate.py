"""The estimate of a saved fit."""

import h5py

from gapfit.fitting.estimate import Estimate
from gapfit.fitting.profile import Profile
from gapfit.noise.model import FittedNoise, Parameters
from gapfit.results.store.coupling import read_coupling, write_coupling
from gapfit.results.store.datasets import read_texts, write_array, write_texts
from gapfit.results.store.spectra import read_spectrum, write_spectrum


def write_estimate(group: h5py.Group, estimate: Estimate) -> None:
    group.attrs.update(
        method=estimate.method,
        converged=estimate.converged,
        iterations=estimate.iterations,
        seed=str(estimate.seed),  # NumPy's seeds may exceed 64 bits
    )
    for name, values in {"beta": estimate.beta, "cov": estimate.cov, "dof": estimate.dof}.items():
        write_array(group, name, values)
    write_texts(group, "notes", estimate.notes)
    write_texts(group, "undetermined", estimate.undetermined)
    write_spectrum(group.create_group("spectrum"), estimate.spectrum)
    for name, optional in {"level": estimate.level, "errors": estimate.errors}.items():
        if optional is not None:
            write_array(group, name, optional)
    if estimate.profile is not None:
        write_array(group, "reaches", estimate.profile.reaches)
        write_array(group, "singular", estimate.profile.singular)
    if estimate.coupling is not None:
        write_coupling(group.create_group("coupling"), estimate.coupling)
    if estimate.noise is not None:
        _write_noise(group.create_group("noise"), estimate.noise)


def read_estimate(group: h5py.Group) -> Estimate:
    return Estimate(
        method=group.attrs["method"],
        beta=group["beta"][()],
        cov=group["cov"][()],
        dof=group["dof"][()],
        spectrum=read_spectrum(group["spectrum"], group.attrs["method"]),
        converged=bool(group.attrs["converged"]),
        iterations=int(group.attrs["iterations"]),
        seed=int(group.attrs["seed"]),
        notes=read_texts(group["notes"]),
        undetermined=read_texts(group["undetermined"]) if "undetermined" in group else (),
        level=group["level"][()] if "level" in group else None,
        errors=group["errors"][()] if "errors" in group else None,
        profile=_read_profile(group) if "reaches" in group else None,
        coupling=read_coupling(group["coupling"]) if "coupling" in group else None,
        noise=_read_noise(group["noise"]) if "noise" in group else None,
    )


def _read_profile(group: h5py.Group) -> Profile:
    return Profile(group["reaches"][()], group["singular"][()])


def _write_noise(group: h5py.Group, noise: FittedNoise) -> None:
    group.attrs.update(label=noise.label, count=noise.effective)
    write_texts(group, "names", noise.parameters.names)
    write_texts(group, "units", noise.parameters.units)
    write_array(group, "table", noise.parameters.table)


def _read_noise(group: h5py.Group) -> FittedNoise:
    found = Parameters(read_texts(group["names"]), read_texts(group["units"]), group["table"][()])
    return FittedNoise(group.attrs["label"], float(group.attrs["count"]), found)
