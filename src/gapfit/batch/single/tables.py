"""The tables that `gapfit fit --out` writes."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from gapfit.api import Fit
from gapfit.data.limits import has_room, is_long
from gapfit.data.times import format_times
from gapfit.io.reading import Reading
from gapfit.io.times.read_time import joined_text
from gapfit.results.coupling import curve_frequencies, polar
from gapfit.results.units import spectrum_units

EVERY_FREQUENCY_UP_TO = 2**16


def lists_samples(samples: int, columns: int) -> bool:
    """Whether there are tables with a row for each sample. A long record may lack the room."""
    return not is_long(samples) or has_room("tables", samples, columns)


def list_tables(
    reading: Reading, fit: Fit, prediction: pd.DataFrame | None
) -> dict[str, pd.DataFrame]:
    """By file name."""
    tables = {"spectrum.csv": _spectrum(reading, fit)}
    if lists_samples(reading.y.size, len(fit.names)):
        tables["filled.csv"] = _filled(reading, fit)
        tables["residuals.csv"] = _residuals(fit, tables["filled.csv"]["time"])
    if fit.witnesses:
        tables["transfer.csv"] = _transfer(fit, [as_cell(name) for name in fit.witnesses])
    if prediction is not None:
        times = pd.Index(format_times(prediction.index.to_numpy()), name="time")
        tables["predicted.csv"] = prediction.set_axis(times).reset_index()
    return tables


def as_cell(text: str) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    return "'" * text.startswith(tuple("=+-@\t\r")) + text


def _filled(reading: Reading, fit: Fit) -> pd.DataFrame:
    columns: dict[str, object] = {"time": format_times(reading.grid.time)}
    if reading.selection.time:
        stamps = np.array([*joined_text(reading.selection.time), ""], dtype=object)
        columns["original_time"] = stamps[reading.rows]
    name = reading.name or "value"
    if name in ("time", "original_time", "stderr", "observed"):
        name = f"value ({name})"
    columns[as_cell(name)] = fit.filled
    return pd.DataFrame(columns | {"stderr": fit.filled_std, "observed": fit.record.observed * 1})


def _residuals(fit: Fit, times: pd.Series) -> pd.DataFrame:
    model = fit.record.signal(fit.beta)
    columns = {"time": times, "model": model, "residual": fit.residuals, "whitened": fit.whitened}
    level = fit.estimate.level
    return pd.DataFrame(columns | ({} if level is None else {"noise_level": level}))


def _spectrum(reading: Reading, fit: Fit) -> pd.DataFrame:
    """At the Fourier frequencies; of a long record at a choice of them, dense around each line."""
    n = reading.y.size
    if n // 2 <= EVERY_FREQUENCY_UP_TO:
        bins = np.arange(1, n // 2 + 1)
    else:
        near_lines = np.add.outer(fit.lines * n / fit.fs, np.arange(-32, 33)).ravel()
        chosen = [np.geomspace(1, n // 2, 8192), np.linspace(1, n // 2, 32768), near_lines]
        bins = np.unique(np.clip(np.rint(np.concatenate(chosen)), 1, n // 2))
    f = bins * fit.fs / n
    low, high = fit.estimate.spectrum.interval(f, 0.95) or np.full((2, f.size), np.nan)
    unit = reading.selection.stamps.unit
    name = {None: "frequency", "s": "frequency_hz"}.get(unit, f"frequency_per_{unit}")
    psd = {"psd": fit.psd(f), "psd_low": low, "psd_high": high}
    asd = {key.replace("psd", "asd"): np.sqrt(values) for key, values in psd.items()}
    table, shown = pd.DataFrame({name: f} | psd | asd), spectrum_units(fit.record)
    if shown.time != unit and unit is not None:
        table[f"frequency_per_{shown.time}"] = f * shown.factor
        table[f"psd_per_cycle_per_{shown.time}"] = psd["psd"] / shown.factor
    return table


def _transfer(fit: Fit, names: Sequence[str]) -> pd.DataFrame:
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
