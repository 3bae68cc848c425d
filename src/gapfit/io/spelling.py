"""How one date or time of day may be spelt."""

import calendar
import re
import unicodedata
from contextlib import suppress
from datetime import date
from functools import cache
from typing import NamedTuple

LANGUAGES = ("en", "de", "fr", "es", "it", "pt", "nl")  # of the months' names
_OFFSET = r"[-+](?:[01]\d:?(?:00|30|45))"
_ZONE = (
    rf"\s*(?:UTC|GMT)?{_OFFSET}|(?:\s*(?:UTC|GMT))?[-+]\d\d?(?![-\d])"
    r"|\s*(?:UTC|MES?Z|[A-Z]{1,4}T|Z)\b"
)
_CLOCK = re.compile(
    r"(?:(?<=\d)T(?P<packed>\d\d(?:\d\d(?:\d\d(?:\.\d+)?)?)?)(?![:\d])"
    r"|(?:(?<=\d)[T_]|(?<!\d))(?P<hour>\d{1,2})"
    r"(?::(?P<minute>[0-5]\d)(?::(?P<second>(?:[0-5]\d|60)(?:[.,]\d+)?))?|(?=\s*[AaPp][Mm]\b)))"
    rf"(?:\s*(?P<half>[AaPp])\.?[Mm]\b\.?)?(?P<zone>{_ZONE})?"
)
_FILLER = re.compile(
    r"\b(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?|at|of|de|utc)\b"
    r"|(?<=\d)(?:st|nd|rd|th|z)\b"
)
_NUMERIC_DATE = re.compile(r"(\d{1,4})([-/._ ]) ?(\d{1,2})\2 ?(\d{1,4})")
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_ORDERS = ("ymd", "dmy", "mdy")


class Clock(NamedTuple):
    nanoseconds: int
    zone: str  # as written, or empty


class Date(NamedTuple):
    year: int  # below 100 if it was written with two digits
    month: int
    day: int  # may pass the end of January, for a day of the year


def split_stamp(text: str) -> tuple[str, str]:
    """The date and the time of day in a stamp; either may be empty."""
    match = _CLOCK.search(text)
    if match is None:
        return text, ""
    return text[: match.start()] + text[match.end() :], match[0]


def read_clock(text: str) -> Clock:
    """A time of day that `split_stamp` found."""
    match = _CLOCK.search("0" + text if text[:1] in "T_" else text)
    if match is None:
        return Clock(0, "")
    hour, minute, second = match.group("hour", "minute", "second")
    if packed := match["packed"]:
        hour, minute, second = packed[:2], packed[2:4], packed[4:]
    hours = int(hour) % 12 + 12 * (match["half"] in "Pp") if match["half"] else int(hour)
    seconds = float((second or "0").replace(",", "."))
    nanoseconds = (60 * hours + int(minute or 0)) * 60 * 10**9 + round(seconds * 1e9)
    return Clock(nanoseconds, (match["zone"] or "").strip())


@cache
def months() -> dict[str, int]:
    """The months' numbers by their names and abbreviations, in lower case and without accents."""
    from dateparser.languages.loader import default_loader

    locales = [default_loader.get_locale(language).info for language in LANGUAGES]
    keys = "january february march april may june july august september october november december"
    return {
        _plain(name): number
        for number, key in enumerate(keys.split(), 1)
        for locale in locales
        for name in locale[key]
    }


def _plain(text: str) -> str:
    return re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text.lower()))


def read_date(text: str) -> dict[str, Date]:
    """What `text` means in each order of day, month and year that it allows."""
    if _ISO_DATE.fullmatch(text):  # what follows would take longer than fitting a daily record
        with suppress(ValueError):
            day = date.fromisoformat(text)
            return dict.fromkeys(_ORDERS, Date(day.year, day.month, day.day))
    text = re.sub("[年月]", "-", _plain(text).replace("日", ""))
    text = _FILLER.sub(" ", text).strip(" ,.-'")
    if match := _NUMERIC_DATE.fullmatch(text):
        return _readings(match.group(1, 3, 4))
    if match := re.fullmatch(r"(\d{4})(\d\d)(\d\d)", text):
        return _readings(match.groups())
    if start := _period_start(text):
        return dict.fromkeys(_ORDERS, start)
    if re.fullmatch(r"[a-z\d ,./-]+", text):
        fields = re.findall(r"\d+|[a-z]+", text)
        if len(fields) == 3 and sum(map(str.isdigit, fields)) == 2:
            return _readings(fields)
    return {}


def _readings(fields: list[str] | tuple[str, ...]) -> dict[str, Date]:
    readings = {}
    for order in _ORDERS:
        year, month, day = (fields[order.index(letter)] for letter in "ymd")
        number = _month(month)
        written = year.isdigit() and len(year) in (2, 4) and day.isdigit() and len(day) <= 2
        if (
            written
            and 1 <= number <= 12
            and 1 <= int(day) <= calendar.monthrange(int(year), number)[1]
        ):
            readings[order] = Date(int(year), number, int(day))
    # 2020-01-31 and 31 Jan 2020 mean the same whatever the order of the other dates.
    named = not all(field.isdigit() for field in fields)
    certain = any(field.isdigit() and len(field) == 4 for field in fields[: 3 if named else 1])
    if certain and len(readings) == 1:
        return dict.fromkeys(_ORDERS, *readings.values())
    return readings


def _month(text: str) -> int:
    return int(text) if text.isdigit() else months().get(text, 0)


def _period_start(text: str) -> Date | None:
    """The first day of a week, month or quarter, or a day of the year."""
    if match := re.fullmatch(r"(\d{4})[- ]?q([1-4])|q([1-4])[- /]?(\d{4})", text):
        return Date(int(match[1] or match[4]), 3 * int(match[2] or match[3]) - 2, 1)
    if match := re.fullmatch(r"(\d{4})-?w(\d\d)(?:-?(\d))?", text):
        with suppress(ValueError):
            day = date.fromisocalendar(int(match[1]), int(match[2]), int(match[3] or 1))
            return Date(day.year, day.month, day.day)
        return None
    if match := re.fullmatch(r"(\d{4})[-:/](\d{3})", text):
        return Date(int(match[1]), 1, int(match[2])) if 1 <= int(match[2]) <= 366 else None
    if match := re.fullmatch(r"(\d{4})(?:[-/m]|[ .]*(?=[a-z]{3}))(\d\d?|[a-z]+)", text):
        year, month = match.groups()
    elif match := re.fullmatch(r"(\d\d?(?=[-/]\d{4})|[a-z]+)[-/ .,]*(\d{4}|\d\d)", text):
        month, year = match.groups()
    else:
        return None
    number = _month(month)
    return Date(int(year), number, 1) if 1 <= number <= 12 else None
