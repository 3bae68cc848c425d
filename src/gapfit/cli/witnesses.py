"""The witnesses that the flags name, and the table of their transfer functions."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from gapfit.api import Fit
from gapfit.io.reading import Reading
from gapfit.noise import Coupled
from gapfit.results.coupling import curve_frequencies, polar
from gapfit.results.units import spectrum_units


def coupled_to(reading: Reading, others: Sequence[pd.Series]) -> list[Coupled]:
    """None or one. `others` are the witnesses from further files."""
    listed: list[pd.Series] = []
    for column, values in zip(reading.selection.witnesses, reading.witnesses.T, strict=True):
        listed.append(pd.Series(values, name=column.label))
        listed[-1].attrs["unit"] = column.unit
    for other in others:
        taken = other.name in [reading.name, *(witness.name for witness in listed)]
        listed.append(other.rename(f"{other.name}" + f" ({other.attrs['file']})" * taken))
    return [Coupled(listed)] if listed else []


def transfer_table(fit: Fit, names: Sequence[str]) -> pd.DataFrame:
    """A row for each of the witnesses, by these names, and each frequency."""
    assert fit.estimate.coupling is not None
    f, units = curve_frequencies(fit.record), spectrum_units(fit.record)
    shares = (fit.coherence(f), *fit.coherence_interval(f))
    keys = ("coherence", "coherence_low", "coherence_high")
    return pd.DataFrame(
        {"witness": np.repeat(names, len(f)), "frequency": np.tile(f * units.factor, len(names))}
        | {"frequency_unit": units.frequency}
        | {key: values.T.ravel() for key, values in polar(fit.estimate.coupling, f).items()}
        | {key: np.tile(values, len(names)) for key, values in zip(keys, shares, strict=True)}
    )
