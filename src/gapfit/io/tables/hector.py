"""The terms that Hector's files name: in the header of a .mom file, or in netCDF variables."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from gapfit.io.cells import Kind
from gapfit.io.numbers import present
from gapfit.io.table import HeaderTerm, Table

_NUMBER = r"-?\d+\.?\d*(?:[eE][-+]?\d+)?"
_TERM = re.compile(rf"\s*#\s*(offset|break|log|exp|tanh)\s+({_NUMBER})(?:\s+({_NUMBER}))?(?!\S)")
_SAMPLING = re.compile(rf"\s*#\s*sampling period\s+{_NUMBER}\s*$")
MJDS = (15_000, 90_000)  # 1900 to 2100
# The variables of a netCDF file that describe its offsets. All but the first end in a channel.
EPOCHS, SIZES, TAUS, SHAPES = "offset_time", "offset_amp_", "psr_tau_", "psr_log_or_exp_"


def with_mom_header(table: Table, lines: list[str], path: Path) -> Table:
    """If the table is of that form, with its terms and with its first column as MJD."""
    header, (time, *others) = lines[: table.rows[0] - 1], table.columns
    terms = [HeaderTerm(*match.groups()) for match in map(_TERM.match, header) if match]
    sampled, named = any(map(_SAMPLING.match, header)), ".mom" in map(str.lower, path.suffixes)
    if time.kind is not Kind.NUMBER or not (terms or sampled or named):
        return table
    if not named and not (terms and sampled):  # other files have such lines too
        terms = [term for term in terms if MJDS[0] < float(term.mjd) < MJDS[1]]
        if not ((terms or sampled) and MJDS[0] < present(time)[0] < MJDS[1]):
            return table
    others = [replace(column, terms=tuple(terms)) for column in others]
    return replace(table, columns=[replace(time, unit="mjd"), *others])


def channel_terms(channel: str, arrays: dict[str, Any]) -> tuple[HeaderTerm, ...]:
    """The offsets and decays of one channel. A size of NaN marks another channel's offset."""
    epochs = arrays[EPOCHS]
    absent = np.full(epochs.size, np.nan)
    sizes = arrays.get(SIZES + channel, epochs)
    taus, shapes = (arrays.get(name + channel, absent) for name in (TAUS, SHAPES))
    terms = []
    for epoch, size, tau, shape in zip(epochs.tolist(), sizes, taus, shapes, strict=True):
        if np.isfinite(epoch + size):
            terms.append(HeaderTerm("offset", repr(epoch)))
        if np.isfinite(epoch) and tau > 0 and shape in (0, 1):
            terms.append(HeaderTerm("exp" if shape else "log", repr(epoch), f"{tau:.7g}"))
    return tuple(terms)
