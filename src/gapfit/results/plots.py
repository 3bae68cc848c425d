"""The picture of a fit: the series, its residuals plain and whitened, and the noise's spectrum."""

from dataclasses import dataclass, replace
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib import dates, pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike
from scipy.ndimage import maximum_filter1d

from gapfit.arrays import Floats
from gapfit.data.axis import TimeAxis
from gapfit.data.calendars import calendar_date
from gapfit.data.limits import is_long
from gapfit.data.record import Record
from gapfit.data.times import elapsed
from gapfit.data.windows import longest_gap
from gapfit.fitting.estimate import Estimate
from gapfit.noise.periodogram import periodogram
from gapfit.results.checks import FEWEST_SAMPLES, outlier_limit
from gapfit.results.filling import conditional_draws
from gapfit.results.found import changes_of
from gapfit.results.periodogram import draw_periodogram
from gapfit.results.result import Result
from gapfit.results.transfer_plots import PANELS, draw_coupling
from gapfit.results.units import spectrum_units, value_label
from gapfit.uncertainty import Uncertainty

GREY, BLUE, ORANGE, RED = "#8c8c8c", "#0072b2", "#e69f00", "#d55e00"  # apart for the colour-blind
MOST_POINTS = 20_000  # past this only the extremes of each column of pixels are drawn
COLUMNS = 2_000
MOST_TURNS = 160  # of a curve across the page; with more, its strokes run together
DETAIL_TURNS = 40
SPECTRUM_POINTS = 1_500
PERIODOGRAM_BINS = 250
STRETCH = 1_000_000  # samples of a long record whose periodogram is drawn
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}  # a user's "$" stays a dollar


def plot_fit(result: Result) -> Figure:
    record, estimate = result.record, result.estimate
    x, model = _Abscissa(record.axis), record.signal(estimate.beta)
    turns = _count_turns(model)
    heights = {"series": 3, "residuals": 2, "whitened": 2, "detail": 2, "spectrum": 3}
    if turns <= MOST_TURNS:
        del heights["detail"]
    if result.findings and result.findings.sinusoids:
        heights["periodogram"] = 3
    if estimate.coupling is not None:
        heights |= dict.fromkeys(PANELS, 2)
    figure = pyplot.figure(figsize=(9, 1.05 * sum(heights.values())), layout="constrained")
    rows = figure.add_gridspec(len(heights), height_ratios=list(heights.values()))
    # Users reach a panel by its place in `figure.axes`, so this order is fixed.
    names = ("series", "spectrum", "whitened", "residuals", "detail", "periodogram", *PANELS)
    order = [name for name in names if name in heights]
    panels = {n: figure.add_subplot(rows[list(heights).index(n)], label=n) for n in order}

    series, residuals = panels["series"], panels["residuals"]
    _draw_series(series, x, result)
    if record.names:
        _draw_model(series, x, model, turns)
    status = "" if estimate.converged else " (NOT converged)"
    series.set_title(f"Fit by {estimate.method}{status}", loc="left")
    _draw_samples(residuals, x, result.residuals, color=GREY)
    residuals.axhline(0, color=BLUE, linewidth=0.8)
    if estimate.errors is not None:
        _draw_errors(residuals, x, result)
    if estimate.level is not None:
        _draw_level(residuals, x, result.residuals, estimate.level)
    residuals.set_ylabel("Residual" + f" [{record.unit}]" * bool(record.unit), **PLAIN)
    if result.cuts is not None and result.cuts.values:
        grid_points, values = map(np.array, zip(*result.cuts.values.items(), strict=True))
        _mark_cuts(series, x[grid_points], values)
        _mark_cuts(residuals, x[grid_points], values - model[grid_points])
    _draw_whitened(panels["whitened"], x, result.whitened)
    _draw_spectrum(panels["spectrum"], record, estimate)
    if "detail" in panels:
        _draw_detail(panels["detail"], x, record, model, turns)
    if "periodogram" in panels:
        draw_periodogram(panels["periodogram"], result, (GREY, BLUE, RED))
    if estimate.coupling is not None:
        draw_coupling(panels["gain"], panels["phase"], panels["coherence"], result)
    for shape, style in (("step", ":"), ("ramp", "--")):
        if found := [change.grid_point for change in changes_of(result) if change.shape == shape]:
            series.vlines(x[found], 0, 1, transform=series.get_xaxis_transform(), color=RED,
                          linewidth=0.6, linestyle=style, label=f"{shape} found")  # fmt: skip

    for name, axes in panels.items():
        if name in ("residuals", "whitened"):
            axes.sharex(series)
        if name not in ("spectrum", "periodogram", *PANELS):
            _label_time(axes, record.axis, titled=name in ("whitened", "detail"))
        if axes.get_legend_handles_labels()[0]:
            # Above the frame, where it hides no data and needs no search for a free corner.
            axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=6, frameon=False,
                        borderaxespad=0, fontsize="small", markerscale=1.5)  # fmt: skip
    return figure


@dataclass(frozen=True)
class _Abscissa:
    """The times of grid points, counted from the `first`; in years for a calendar of a model."""

    axis: TimeAxis
    first: int = 0

    def __getitem__(self, grid_points: ArrayLike) -> np.ndarray:
        axis, times = self.axis, self.axis.times(self.first + np.asarray(grid_points))
        if axis.calendar is None:
            return times
        year = axis.times(np.array([0]))[0].year
        return year + elapsed(times, calendar_date(str(year), axis.calendar)) / axis.year


def _stride(size: int) -> int:
    """A run of samples that is far narrower than a pixel; 1 unless the record is long."""
    return max(size // MOST_POINTS, 1) if is_long(size) else 1


def _extremes(values: Floats) -> np.ndarray:
    """The indices to draw: all, or those of the least and greatest value in each column."""
    if values.size <= MOST_POINTS:
        return np.arange(values.size)
    width, shown = -(-values.size // COLUMNS), []
    for start in range(0, values.size, width):
        column = values[start : start + width]
        missing = np.isnan(column)  # a column with nothing else keeps one, and breaks the line
        shown.append(start + np.where(missing, np.inf, column).argmin())
        shown.append(start + np.where(missing, -np.inf, column).argmax())
    return np.unique(shown)


def _draw_samples(axes: Axes, x: _Abscissa, values: Floats, **style: Any) -> None:
    """Dots for a short record, and the line through the extremes for a long one."""
    shown = _extremes(values)
    if values.size <= MOST_POINTS:
        axes.plot(x[shown], values, ".", markersize=4 if values.size < 500 else 2, **style)
    else:
        axes.plot(x[shown], values[shown], linewidth=0.5, **style)


def _draw_series(axes: Axes, x: _Abscissa, result: Result) -> None:
    record = result.record
    _draw_samples(axes, x, record.y, color=GREY, label="data")
    axes.set_ylabel(value_label(record), **PLAIN)
    if is_long(record.y.size):  # its fills would cost more than the fit
        return
    if not record.observed.all():
        gaps = np.where(record.observed, np.nan, result.filled)
        shown = _extremes(gaps)
        size = 3 if gaps.size <= MOST_POINTS else 1.5
        axes.plot(x[shown], gaps[shown], ".", markersize=size, color=ORANGE, label="filled")
    if _gaps_are_visible(record):
        _draw_fill_band(axes, x, record, result.filled, result.filled_std)


def _draw_level(axes: Axes, x: _Abscissa, residuals: Floats, level: Floats) -> None:
    shown = _extremes(level)
    band = 2 * np.sqrt(np.nanmean((residuals / level) ** 2)) * level[shown]
    axes.plot(x[shown], band, color=ORANGE, linewidth=1, label="noise level, ± 2 rms")
    axes.plot(x[shown], -band, color=ORANGE, linewidth=1)


def _draw_errors(axes: Axes, x: _Abscissa, result: Result) -> None:
    """Behind the residuals, and within their frame."""
    estimate, frame = result.estimate, axes.get_ylim()
    assert estimate.errors is not None
    band = 2 * np.sqrt(estimate.errors) * (1 if estimate.level is None else estimate.level)
    band[~result.record.observed] = np.nan
    shown = _extremes(band)
    axes.fill_between(x[shown], -band[shown], band[shown], step="mid", color=BLUE, alpha=0.2,
                      linewidth=0, label="errors as scaled, ± 2σ")  # fmt: skip
    axes.set_ylim(frame)


def _count_turns(curve: Floats) -> int:
    """The number of peaks and troughs."""
    known = curve[np.isfinite(curve)]
    rises = (known[1:] > known[:-1])[known[1:] != known[:-1]]
    return int(np.count_nonzero(rises[1:] != rises[:-1]))


def _draw_model(axes: Axes, x: _Abscissa, model: Floats, turns: int) -> None:
    """The curve or, where that would be a solid block over the data, its envelope."""
    curves, label, stride = [model], "model", 1
    if turns > MOST_TURNS:
        # Over two cycles, since a tide's alternate in height, and over a few pixels.
        width = max(round(4.5 * model.size / turns), 4 * model.size // COLUMNS)
        curves, label, stride = [], "model's envelope", _stride(model.size)
        for sign, extreme in ((1, np.fmax), (-1, np.fmin)):
            tops = sign * extreme.reduceat(model, np.arange(0, model.size, stride))
            wide = maximum_filter1d(np.nan_to_num(tops, nan=-np.inf), max(width // stride, 1))
            curves.append(np.where(np.isnan(tops), np.nan, sign * wide))
    for curve, text in zip(curves, (label, None), strict=False):
        shown = _extremes(curve)
        axes.plot(x[stride * shown], curve[shown], color=BLUE, linewidth=0.8, label=text)


def _best_observed(record: Record, length: int) -> slice:
    """The stretch of this length that has most samples; of several, that nearest to the middle."""
    stride, total = _stride(record.y.size), np.zeros(record.y.size + 1, np.int64)
    total[1:] = record.observed
    np.cumsum(total, out=total)
    counts = total[length::stride] - total[:-length:stride]
    best = np.flatnonzero(counts == counts.max())
    start = stride * int(best[np.abs(best - counts.size // 2).argmin()])
    return slice(start, start + length)


def _draw_detail(axes: Axes, x: _Abscissa, record: Record, model: Floats, turns: int) -> None:
    """Some cycles of a fast model."""
    part = _best_observed(record, model.size * DETAIL_TURNS // turns)
    x = replace(x, first=part.start)
    shown = _extremes(model[part])
    axes.plot(x[shown], model[part][shown], color=BLUE, linewidth=0.8, label="model", zorder=3)
    _draw_samples(axes, x, record.y[part], color=GREY, label="data")
    axes.set_ylabel(value_label(record), **PLAIN)
    axes.set_title("Detail", loc="left", fontsize="medium")


def _mark_cuts(axes: Axes, x: np.ndarray, values: Floats) -> None:
    """The frame grows only for those near it, so that a wild one does not flatten the rest."""
    low, high = axes.get_ylim()
    axes.plot(x, values, "x", markersize=5, color=RED, label="cut")
    span = high - low
    near = values[(values > low - span / 2) & (values < high + span / 2)]
    low, high = np.min(near - span / 20, initial=low), np.max(near + span / 20, initial=high)
    axes.set_ylim(low, high)
    for edge, beyond, marker in ((low, values < low, "v"), (high, values > high, "^")):
        if beyond.any():
            axes.plot(x[beyond], np.full(beyond.sum(), edge), marker, markersize=5, color=RED,
                      clip_on=False)  # fmt: skip


def _gaps_are_visible(record: Record) -> bool:
    """Whether the longest gap is wider than a column of pixels."""
    return longest_gap(record.observed) > record.y.size // COLUMNS


def _draw_fill_band(axes: Axes, x: _Abscissa, record: Record, filled: Floats, std: Floats) -> None:
    # Resolution to the observed neighbours, so that a gap of one sample has a width.
    near_gap = np.convolve(~record.observed, np.ones(3), mode="same") > 0
    shown = _extremes(std)
    low, high = (filled - 2 * std)[shown], (filled + 2 * std)[shown]
    axes.fill_between(x[shown], low, high, where=near_gap[shown].tolist(), color=ORANGE,
                      alpha=0.3, linewidth=0, zorder=2, label="filled ± 2σ")  # fmt: skip


def _draw_spectrum(axes: Axes, record: Record, estimate: Estimate) -> None:
    spectrum, units = estimate.spectrum, spectrum_units(record)
    part, which = slice(None), "residuals"
    # A draw over the whole of a long record would cost more than the fit.
    if is_long(record.y.size) and estimate.coupling is None:
        part = _best_observed(record, min(STRETCH, record.y.size // 2))
        which = f"{part.stop - part.start:,} of the residuals"
    factor, (f, power) = units.factor, _binned_periodogram(record, estimate, part)
    axes.loglog(f * factor, power / factor, ".", markersize=3, color=GREY,
                label=f"{which}, gaps filled by a draw")  # fmt: skip
    lowest, nyquist = record.fs / record.y.size, record.fs / 2
    f = np.union1d(
        np.geomspace(lowest, nyquist, SPECTRUM_POINTS),
        np.linspace(lowest, nyquist, SPECTRUM_POINTS),
    )
    if (lines := spectrum.narrow_lines()) is not None:
        around_lines = np.add.outer(lines.frequencies, lowest * np.linspace(-8, 8, 33))
        f = np.union1d(f, np.clip(around_lines, lowest, nyquist))
    if (band := spectrum.interval(f, 0.95)) is not None:
        low, high = (end / factor for end in band)
        axes.fill_between(f * factor, low, high, color=BLUE, alpha=0.2, linewidth=0,
                          label="95% band")  # fmt: skip
    if estimate.errors is not None:
        total = spectrum(f) + estimate.errors.mean() * (2 / record.fs)
        axes.loglog(f * factor, total / factor, color=ORANGE, linewidth=1, label="with the errors")
        least = max(spectrum(f).min(), total.min() / 100)  # the rest may have come to nothing
        axes.set_ylim(min(least, power.min()) / factor / 2, None)
    axes.loglog(f * factor, spectrum(f) / factor, color=BLUE, linewidth=1, label="noise model")
    if estimate.coupling is not None:
        whole = spectrum(f) + estimate.coupling.explained(f)
        axes.plot(f * factor, whole / factor, color=ORANGE, linewidth=1, label="with the witnessed")
    if len(parts := spectrum.components()) > 1:
        axes.set_ylim(axes.get_ylim())  # a part that falls far below must not stretch the frame
        for (label, component), dashes in zip(parts, cycle(("--", ":", "-."))):
            axes.plot(f * factor, component(f) / factor, dashes, color=RED, linewidth=0.9,
                      label=label.replace("$", r"\$"))  # fmt: skip
    axes.set_xlim(lowest * factor / 1.1, nyquist * factor * 1.1)
    axes.set_xlabel(f"Frequency [{units.frequency}]")
    axes.set_ylabel(f"PSD [{units.psd('²')}]", **PLAIN)


def _binned_periodogram(record: Record, estimate: Estimate, part: slice) -> tuple[Floats, Floats]:
    """Of the residuals, with a draw in the gaps: the conditional mean would lack power."""
    # The residuals are drawn without the design, which may be unknown in the gaps.
    noise = Record.of_array(record.y[part] - record.signal(estimate.beta, part), None, record.fs)
    level, errors = (None if a is None else a[part] for a in (estimate.level, estimate.errors))
    estimate = replace(estimate, level=level, errors=errors)
    nothing = Uncertainty.of_noise(np.empty((0, 0)))
    noise_estimate = replace(estimate, beta=np.empty(0), uncertainty=nothing)
    residuals = estimate.own_noise(conditional_draws(noise, noise_estimate, 1, 0)[0], noise.fs)
    taper = np.hanning(residuals.size)  # or a steep spectrum leaks over its own floor
    power = periodogram(residuals * taper / np.sqrt(np.mean(taper**2)), record.fs)
    edges = np.unique(np.geomspace(1, power.size, PERIODOGRAM_BINS).round().astype(np.int64))
    f = (edges[:-1] + edges[1:] - 1) * (record.fs / (2 * residuals.size))
    return f, np.add.reduceat(power, edges[:-1]) / np.diff(edges)


def _draw_whitened(axes: Axes, x: _Abscissa, whitened: Floats) -> None:
    _draw_samples(axes, x, whitened, color=GREY)
    axes.set_ylabel("Whitened residual")
    if np.count_nonzero(~np.isnan(whitened)) < FEWEST_SAMPLES:
        return
    limit = outlier_limit(whitened)
    axes.axhline(limit, color=RED, linewidth=0.8, linestyle="--", label="limit for outliers")
    axes.axhline(-limit, color=RED, linewidth=0.8, linestyle="--")
    beyond = np.flatnonzero(np.abs(whitened) > limit)
    axes.plot(x[beyond], whitened[beyond], ".", markersize=4, color=RED)


def _label_time(axes: Axes, axis: TimeAxis, *, titled: bool) -> None:
    axes.margins(x=0.01)
    if axis.calendar is not None:
        axes.ticklabel_format(axis="x", useOffset=False)
        title = f"Year ({axis.calendar} calendar)"
    elif axis.dated:
        locator = dates.AutoDateLocator()
        axes.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator))
        title = "Date"
    elif axis.counts_samples:
        title = "Sample"
    elif axis.stamps is None:
        title = "Time [1 / unit of fs]"
    else:
        title = "Time" + f" [{axis.unit}]" * bool(axis.unit)
    if titled:
        axes.set_xlabel(title)
