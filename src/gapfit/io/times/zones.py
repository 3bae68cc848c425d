"""Time zones: those written beside a time of day, and the one that a user names."""

import re
from collections import Counter, defaultdict
from dataclasses import replace
from datetime import datetime, timedelta
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd

from gapfit.errors import InputError, Message, Option, RowError
from gapfit.io.stamps import Stamps

_OFFSET = re.compile(r"([-+])(\d\d?):?(\d\d)?$")


def zone_offset(zone: str) -> int | None:
    """Seconds east of UTC; None for no zone, or for a name that is unknown or ambiguous."""
    if match := _OFFSET.search(zone):
        return int(match[1] + "1") * (3600 * int(match[2]) + 60 * int(match[3] or 0))
    if zone in ("Z", "UT", "UTC"):
        return 0
    english = re.sub(r"^ME(S?)Z$", r"CE\1T", zone)  # the database lacks the German names
    return _abbreviations().get(english) if zone else None


@cache
def _abbreviations() -> dict[str | None, int]:
    """From the time zone database: each name with the offset that most of its zones give it."""
    votes: dict[str | None, Counter[timedelta | None]] = defaultdict(Counter)
    for zone in map(ZoneInfo, available_timezones()):
        for date in (datetime(2020, 1, 1, tzinfo=zone), datetime(2020, 7, 1, tzinfo=zone)):
            votes[date.tzname()][date.utcoffset()] += 1
    usual = {name: counts.most_common(1)[0] for name, counts in votes.items()}
    return {
        name: int(offset.total_seconds())
        for name, (offset, count) in usual.items()
        if offset is not None and count >= 0.6 * votes[name].total()
    }


def from_zone(stamps: Stamps, name: str) -> Stamps:
    """Take the stamps for local times. An hour that comes twice is told apart by the row order."""
    try:
        zone = ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(
            Option("timezone"), f" {name} is not a zone's name, such as Europe/Paris"
        ) from None
    local = stamps.times
    forward = slice(None, None, 1 if local[0] <= local[-1] else -1)
    latest = np.maximum.accumulate(local[forward])
    first_pass = np.concatenate([[True], local[forward][1:] > latest[:-1]])[forward]
    aware = pd.DatetimeIndex(local).tz_localize(zone, ambiguous=first_pass, nonexistent="NaT")
    if aware.hasnans:
        raise RowError(
            Message(
                f"the clocks of {name} skipped this time: check ",
                Option("timezone"),
                ", or leave it out if the record's clock ignores daylight saving",
            ),
            aware.isna().argmax(),
        )
    utc = aware.tz_convert(None).to_numpy()
    return replace(
        stamps, times=utc, local=local, reading=Message(stamps.reading, f" in {name}, put in UTC")
    )
