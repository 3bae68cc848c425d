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


def zone_offset(zone: str, timezone: str | None = None) -> int | None:
    """Seconds east of UTC; None for no zone, or for a name that is unknown or ambiguous.

    A name is ambiguous too if the user's `timezone` gives it another meaning, as China's does CST.
    """
    if match := _OFFSET.search(zone):
        return int(match[1] + "1") * (3600 * int(match[2]) + 60 * int(match[3] or 0))
    if zone in ("Z", "UT", "UTC"):
        return 0
    english = re.sub(r"^ME(S?)Z$", r"CE\1T", zone)  # the database lacks the German names
    usual = _abbreviations().get(english) if zone else None
    own = dict(_seasons(_named_zone(timezone))) if timezone else {}
    return usual if own.get(english, usual) == usual else None


@cache
def _abbreviations() -> dict[str, int]:
    """From the time zone database: each name with the offset that most of its zones give it."""
    votes: dict[str, Counter[int]] = defaultdict(Counter)
    for zone in map(ZoneInfo, available_timezones()):
        for name, offset in _seasons(zone):
            votes[name][offset] += 1
    usual = {name: counts.most_common(1)[0] for name, counts in votes.items()}
    return {
        name: offset
        for name, (offset, count) in usual.items()
        if count >= 0.6 * votes[name].total()
    }


def _seasons(zone: ZoneInfo) -> list[tuple[str, int]]:
    """The zone's abbreviation and its seconds east of UTC, in January and in July."""
    dates = (datetime(2020, month, 1, tzinfo=zone) for month in (1, 7))
    return [
        (f"{date:%Z}", int((date.utcoffset() or timedelta()).total_seconds())) for date in dates
    ]


def _named_zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(
            Option("timezone"), f" {name} is not a zone's name, such as Europe/Paris"
        ) from None


def from_zone(stamps: Stamps, name: str) -> Stamps:
    """Take the stamps for local times. An hour that comes twice is told apart by the row order."""
    zone, local = _named_zone(name), stamps.times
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
