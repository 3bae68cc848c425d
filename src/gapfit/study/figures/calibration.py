"""The error bars across the cases of a calibration."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gapfit.study.figures import style
from gapfit.study.figures.style import literal
from gapfit.study.labels import method_label, parameter_name
from gapfit.study.results.scores import score_rows
from gapfit.study.results.summary import Summary
from gapfit.study.results.sweeps import group
from gapfit.study.settings.catalogue import IMPUTING
from gapfit.study.store import Settings

# Each panel: its title, the ideal value, and its scores. One with no label is per parameter.
CALIBRATION_PANELS = (
    ("(a) Coverage of\n95% intervals", 0.95, {"coverage": ""}),
    ("(b) Share of fits\nthat warned", 0, {"warned_share": "Warned"}),
    ("(c) Median width\nover that of GLS", 1, {"width_over_gls": ""}),
    ("(d) Scatter over\nthat of GLS", 1, {"scatter_over_gls": ""}),
    ("(e) Coverage of\nband and fill", 0.95, {"psd_coverage": "PSD band", "fill_coverage": "Fill"}),
)
FIT_MARKERS = {"warned_share": "k>", "psd_coverage": "kx", "fill_coverage": "k+"}
AT_THE_EDGE: Settings = {"ha": "right", "va": "center", "fontsize": 7}


def calibration(summary: Summary) -> Figure:
    rows = [row for row in score_rows(summary.main) if row["type"] in IMPUTING]
    lines = group(rows, "window", "method")
    several = len(group(rows, "method")) > 1
    figure = Figure(figsize=(1.35 * style.PAGE, 0.25 * len(lines) + 1.4))
    grid = figure.subplots(1, len(CALIBRATION_PANELS), sharey=True)
    for axes, (title, ideal, scores) in zip(grid, CALIBRATION_PANELS, strict=True):
        axes.set_title(title)
        axes.axvline(ideal, color="k", linewidth=0.6)
        if ideal == 0:
            axes.set(xlim=(-0.08, 1.08), xticks=(0, 0.5, 1))
        elif ideal < 1:
            reach = 3 * np.sqrt(ideal * (1 - ideal) / summary.config["draws"])
            axes.axvspan(ideal - reach, min(1, ideal + reach), color="#e6e6e6", linewidth=0)
        else:
            axes.set_xscale("log")
            style.plain_ticks(axes.xaxis, most=3)
        _draw_scores(axes, list(lines.values()), scores, summary.config)
    names = [f"{case}, {method_label(method)}" if several else case for case, method in lines]
    grid[0].set_yticks(range(len(lines)), map(literal, names))
    grid[0].set_ylim(len(lines) - 0.5, -0.5)
    style.add_legend(figure, columns=9)
    return figure


def _draw_scores(
    axes: Axes, lines: list[list[Settings]], scores: dict[str, str], config: Settings
) -> None:
    parameters = list(dict.fromkeys(row["parameter"] for line in lines for row in line))
    palette = [*reversed(style.COLOURS.values()), *style.SPARE_COLOURS]
    for position, line in enumerate(lines):
        axes.axhline(position + 0.5, color="#d9d9d9", linewidth=0.4)
        for score, label in scores.items():
            if label:
                axes.plot(line[0][score], position, FIT_MARKERS[score], label=label, markersize=4)
                continue
            for row in line:
                index = parameters.index(row["parameter"])
                height = position + 0.6 * ((index + 0.5) / len(parameters) - 0.5)
                colour = palette[index % len(palette)]
                if np.isinf(row[score]):
                    edge = axes.get_yaxis_transform()
                    axes.text(0.99, height, "∞", color=colour, transform=edge, **AT_THE_EDGE)
                    continue
                axes.plot(
                    row[score],
                    height,
                    style.MARKERS[index % len(style.MARKERS)],
                    color=colour,
                    label=literal(parameter_name(config, row["parameter"])),
                    markersize=2.8,
                    markeredgewidth=0.6,
                )
                if row["undetermined_share"] > 0.5:
                    axes.lines[-1].set_markerfacecolor("none")
    axes.tick_params(axis="y", length=0)
