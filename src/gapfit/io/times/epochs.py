"""The date in a unit such as 'hours since 1900-1-1 0:0:0 -6:00', by the CF conventions."""

import re
import warnings

import numpy as np

from gapfit.data.calendars import ticks
from gapfit.data.times import Times
from gapfit.errors import InputError, Option
from gapfit.io.times.dates import parse_dates

PROLEPTIC = "proleptic_gregorian"
REFORM = np.datetime64("1582-10-15")  # before it, the standard calendar is the Julian one
CALENDARS = {name: name for name in ("standard", PROLEPTIC, "julian", "noleap", "all_leap")}
CALENDARS |= dict.fromkeys(("", "gregorian", "utc", "tai"), "standard")
CALENDARS |= {"360_day": "360_day", "360": "360_day", "365_day": "noleap", "366_day": "all_leap"}
# cftime's own parser passes in silence over what it does not expect, such as the zone in '0:0 530'.
_REFERENCE = re.compile(
    r"([-+]?\d+(?=-\d+-\d)|\d{4}(?=(?:-\d\d?)?$))(?:-(\d\d?)(?:-(\d\d?))?)?"
    r"(?:[T ]\s*(\d\d?)(?::(\d\d?)(?::(\d\d?(?:\.\d*)?))?)?)?"
    r"\s*(?:Z|UTC|GMT)?(?:\s*([-+]|(?<=\s))(\d\d??):?(\d\d)?)?",
)


def reference_time(text: str, calendar: str) -> np.datetime64:
    """As `ticks` of a calendar that is a value of CALENDARS, with any zone taken off."""
    try:
        match = _REFERENCE.fullmatch(text.strip())
        if match is None and calendar in ("standard", PROLEPTIC):
            return parse_dates([text]).times[0].astype("M8[us]")
        if match is None:
            raise ValueError
        year, _, _, hour, minute, second, sign, hours, minutes = match.groups("0")
        zone = (3600 * int(hours) + 60 * int(minutes)) * (-1 if sign == "-" else 1)
        seconds = 3600 * int(hour) + 60 * int(minute) + float(second) - zone
        midnight = _midnight(int(year), int(match[2] or 1), int(match[3] or 1), calendar)
        return midnight + np.timedelta64(round(seconds * 1e6), "us")
    except ValueError:
        raise InputError(
            f"the date in 'since {text}' cannot be read: give ", Option("time_unit")
        ) from None


def own_calendar(times: Times, calendar: str) -> str | None:
    """The calendar, unless it names all these times as NumPy does."""
    agrees = calendar == PROLEPTIC or (calendar == "standard" and times.min() >= REFORM)
    return None if agrees else calendar


def _midnight(year: int, month: int, day: int, calendar: str) -> np.datetime64:
    import cftime

    with warnings.catch_warnings(action="ignore"):  # that CF deprecates the year zero
        return ticks(cftime.datetime(year, month, day, calendar=calendar))[()]
