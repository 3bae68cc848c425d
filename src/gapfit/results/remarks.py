"""Warnings about what was done to the record: on its way in, by cuts and by searches."""

import numpy as np

from gapfit.data.times import format_time
from gapfit.errors import Either, Message, Text
from gapfit.results.found import about_finds
from gapfit.results.places import locate
from gapfit.results.result import Result

MOST_JUMPS = 5


def about_record(result: Result) -> list[Text]:
    return [*result.record.notes, *_about_cuts(result), *about_finds(result)]


def _about_cuts(result: Result) -> list[Text]:
    if result.cuts is None:
        return []
    axis, clip = result.record.axis, Either("Outliers", "--clip")
    warnings: list[Text] = []
    for grid_point in result.cuts.jumps[:MOST_JUMPS]:
        time = format_time(axis.times(np.array([grid_point]))[0])
        step = Either(f"Step({time!r})" if axis.dated else f"Step({time})", f"--step {time}")
        where = f"The level jumps at {locate(axis, grid_point)} and stays, so "
        warnings.append(Message(where, clip, " cut nothing there: consider ", step))
    if not result.cuts.settled:
        text = (
            " was still changing its choice when it stopped: the noise has heavy tails rather "
            "than a few outliers, and the errors may be too small."
        )
        warnings.append(Message(clip, text))
    return warnings
