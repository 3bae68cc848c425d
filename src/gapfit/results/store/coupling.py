"""The witnesses of a saved fit, and their coupling."""

import h5py

from gapfit.covariance.witnesses.coupling import Coupling, Witnesses
from gapfit.covariance.witnesses.transfer import Channel, Transfer
from gapfit.results.store.datasets import read_texts, write_array, write_texts
from gapfit.results.store.spectra import read_spectrum, write_spectrum


def write_coupling(group: h5py.Group, coupling: Coupling) -> None:
    write_texts(group, "names", coupling.witnesses.names)
    write_texts(group, "units", coupling.witnesses.units)
    write_array(group, "values", coupling.witnesses.values)
    write_array(group, "delays", coupling.delays)
    write_array(group, "scales", coupling.scales)
    _write_transfer(group.create_group("transfer"), coupling.transfer)
    for place, channel in enumerate(coupling.channels):
        write_array(group, f"channels/{place}/held", coupling.held[place])
        write_spectrum(group.create_group(f"channels/{place}/spectrum"), channel.spectrum)
        _write_transfer(group.create_group(f"channels/{place}/transfer"), channel.transfer)


def read_coupling(group: h5py.Group) -> Coupling:
    names = read_texts(group["names"])
    channels = [group[f"channels/{place}"] for place in range(len(names))]
    return Coupling(
        witnesses=Witnesses(names, read_texts(group["units"]), group["values"][()]),
        delays=group["delays"][()],
        scales=group["scales"][()],
        held=tuple(own["held"][()] for own in channels),
        transfer=_read_transfer(group["transfer"]),
        channels=tuple(
            Channel(read_spectrum(own["spectrum"], "reml"), _read_transfer(own["transfer"]))
            for own in channels
        ),
    )


def _write_transfer(group: h5py.Group, transfer: Transfer) -> None:
    group.attrs.update(span=transfer.span, fs=transfer.fs)
    write_array(group, "coefficients", transfer.coefficients)
    write_array(group, "doubts", transfer.covs)


def _read_transfer(group: h5py.Group) -> Transfer:
    span, fs = int(group.attrs["span"]), float(group.attrs["fs"])
    return Transfer(span, fs, group["coefficients"][()], group["doubts"][()])
