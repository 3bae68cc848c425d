"""Figures 1, 2, 3 and 6 of the paper: the record with its gaps filled by conditional draws."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gapfit.study.figures import style
from gapfit.study.figures.style import Look, literal
from gapfit.study.labels import method_label, unit_of, with_math, with_unit
from gapfit.study.results.summary import MethodOutcome, Outcome, Summary
from gapfit.study.settings.catalogue import TOY_CASE

MOST_MARKERS = 1000  # beyond this many samples an extract is drawn as lines alone


def series(summary: Summary) -> Figure:
    outcomes, config = summary.gapped_windows, summary.config
    colours = style.method_colours(outcomes)
    across = max(1, *(len(outcome.methods_with("extract_values")) for outcome in outcomes))
    figure = Figure(figsize=(style.PAGE, 1.75 * len(outcomes) + 0.5))
    grid = figure.subplots(len(outcomes), across, sharey="row", squeeze=False)
    for row, outcome in enumerate(outcomes):
        for column, method in enumerate(outcome.methods_with("extract_values")):
            axes = grid[row, column]
            _draw_extract(axes, outcome, method, colours[method.name])
            axes.set_xlabel(literal(with_unit("Time", unit_of(config, "time"))))
            style.label_left(axes, with_unit("Value", unit_of(config, "value")))
            axes.set_title(style.window_title(row * across + column, outcome), loc="right")
    style.add_legend(figure)
    return figure


def single_periodograms(summary: Summary) -> Figure:
    figure, panels = style.window_panels(summary, heights=[2.5])
    for outcome, (axes,) in panels:
        _draw_periodograms(axes, summary, outcome, "first", linewidth=0.45)
        style.label_density(axes, axes, summary.config)
    style.add_legend(figure, columns=5 if len(panels) > 1 else 3)
    return figure


def mean_periodograms(summary: Summary) -> Figure:
    figure, panels = style.window_panels(summary, heights=[2.4, 0.9])
    colours = style.method_colours(summary.gapped_windows)
    for outcome, (top, bottom) in panels:
        _draw_periodograms(top, summary, outcome, "mean", linewidth=0.7)
        bottom.axhline(1, color="k", linewidth=0.5)
        f, methods = (
            outcome.data["periodogram_frequencies"],
            outcome.methods_with("periodogram_mean"),
        )
        for method, width in zip(methods, np.linspace(1, 0.35, len(methods)), strict=True):
            ratio = method.data["periodogram_mean"] / outcome.data["complete_mean"]
            bottom.plot(f, ratio, color=colours[method.name], linewidth=width)
        style.label_density(top, bottom, summary.config)
        style.ratio_axis(bottom, "Filled / complete")
    style.add_legend(figure, columns=5 if len(panels) > 1 else 3)
    return figure


def toy(summary: Summary) -> Figure:
    outcome = next(outcome for outcome in summary.main if outcome.name == TOY_CASE)
    data, colours = outcome.data, style.method_colours([outcome])
    figure = Figure(figsize=(0.7 * style.PAGE, 4.2))
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(2.2, 1))
    f, bins = data["frequencies"], data["periodogram_frequencies"]
    top.plot(bins, np.sqrt(data["complete_mean"]), c=style.GREY, label="Complete data: periodogram")
    top.plot(f, np.sqrt(data["true_psd"]), "k--", label="True PSD", zorder=4)
    bottom.axhline(1, color="k", linestyle="--")
    for method in outcome.methods_with("periodogram_mean"):
        name, colour = literal(method_label(method.name)), colours[method.name]
        ratio, periodogram = method.data["psd_ratio_mean"], method.data["periodogram_mean"]
        top.plot(bins, np.sqrt(periodogram), c=colour, alpha=0.45, label=f"{name}: periodogram")
        top.plot(
            f, np.sqrt(ratio * data["true_psd"]), "--", c=colour, label=f"{name}: PSD", zorder=3
        )
        bottom.plot(bins, periodogram / data["complete_mean"], c=colour, alpha=0.45, linewidth=0.5)
        bottom.plot(f, ratio, "--", c=colour, zorder=3)
    style.label_density(top, bottom, summary.config)
    style.ratio_axis(bottom, "Ratio")
    style.add_legend(figure, columns=2)
    return figure


def _draw_extract(axes: Axes, outcome: Outcome, method: MethodOutcome, colour: str) -> None:
    values, observed = method.data["extract_values"], method.data["extract_observed"]
    time = (method.data["extract_first"] + np.arange(len(values))) / outcome.fs
    sparse = len(values) <= MOST_MARKERS
    look: Look = {
        "linewidth": 0.4,
        "markersize": 1.2,
        "marker": "o" if sparse else "",
        "rasterized": not sparse,
    }
    axes.plot(time, np.where(observed, values, np.nan), c="k", label="Observed", **look)
    changes = np.flatnonzero(np.diff(np.concatenate([[True], observed, [True]])))
    for start, stop in changes.reshape(-1, 2):
        edges = time[0] + (np.array([start, stop]) - 0.5) / outcome.fs
        axes.axvspan(*edges, color="#d9d9d9", linewidth=0, label="Missing")
    # The line of the draw reaches the observed sample on either side of each gap.
    joined = np.convolve(~observed, np.ones(3), mode="same") > 0
    label = literal(f"{method_label(method.name)} conditional draw")
    look |= {"markevery": list(~observed), "markersize": 2.2, "linewidth": 0.6 if sparse else 0.4}
    axes.plot(time, np.where(joined, values, np.nan), c=colour, label=label, **look)
    axes.margins(x=0)


def _draw_periodograms(
    axes: Axes, summary: Summary, outcome: Outcome, which: str, *, linewidth: float
) -> None:
    data, colours = outcome.data, style.method_colours(summary.gapped_windows)
    curves = [(data[f"observed_{which}"], style.GREY, "Observed (Lomb–Scargle)")]
    for method in outcome.methods_with(f"periodogram_{which}"):
        label = literal(f"Filled by {method_label(method.name)}")
        curves.append((method.data[f"periodogram_{which}"], colours[method.name], label))
    curves.append((data[f"complete_{which}"], "k", "Complete"))
    # Each curve is thinner than the one under it, so that all show where they coincide.
    widths = linewidth * np.array([1, *np.linspace(2.4, 0.6, len(curves) - 1)])
    f = data["periodogram_frequencies"]
    for (power, colour, label), width in zip(curves, widths, strict=True):
        axes.plot(f, np.sqrt(power), color=colour, linewidth=width, label=label)
    true = np.sqrt(data["true_psd"])
    axes.plot(data["frequencies"], true, "--", c="#cc79a7", linewidth=0.8, label="True noise")
    for label, frequency in summary.config["marks"].items():
        if f[0] <= frequency <= f[-1]:
            axes.axvline(frequency, color=style.GREY, linewidth=0.4, linestyle=":", zorder=0)
            place: Look = {"transform": axes.get_xaxis_transform(), "ha": "right", "va": "top"}
            text = literal(with_math(summary.config, label))
            axes.text(0.92 * frequency, 0.97, text, rotation=90, fontsize=6.5, **place)
