"""How one date or time of day may be spelt."""

import re
import unicodedata
from contextlib import suppress
from datetime import date
from typing import NamedTuple

# English, German, French, Spanish, Italian, Portuguese and Dutch, without accents.
_MONTH_NAMES = (
    "january januar janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, None)
    if name[:length] != "jui"
}
# Hours east of UTC. A name that is not here will do for a record that uses no other.
ZONES = {"Z": 0, "UT": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2}
ZONES |= {"MEZ": 1, "MESZ": 2, "EET": 2, "EEST": 3, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13}
ZONES |= {"EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}
ZONES |= {"AST": -4, "ADT": -3, "AKST": -9, "AKDT": -8}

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


def zone_offset(zone: str) -> int | None:
    """Seconds east of UTC, or None for a name that we do not know."""
    if zone in ZONES:
        return ZONES[zone] * 3600
    match = re.search(r"([-+])(\d\d?):?(\d\d)?$", zone)
    return int(match[1] + "1") * (3600 * int(match[2]) + 60 * int(match[3] or 0)) if match else None


def read_date(text: str) -> dict[str, Date]:
    """What `text` means in each order of day, month and year that it allows."""
    if _ISO_DATE.fullmatch(text):  # what follows would take longer than fitting a daily record
        with suppress(ValueError):
            day = date.fromisoformat(text)
            return dict.fromkeys(_ORDERS, Date(day.year, day.month, day.day))
    text = unicodedata.normalize("NFKD", text.lower())
    text = re.sub("[年月]", "-", re.sub("[\u0300-\u036f日]", "", text))
    text = _FILLER.sub(" ", text).strip(" ,.-'")
    if match := _NUMERIC_DATE.fullmatch(text):
        return _readings(match.group(1, 3, 4))
    if match := re.fullmatch(r"(\d{4})(\d\d)(\d\d)", text):
        return _readings(match.groups())
    if start := _period_start(text):
        return dict.fromkeys(_ORDERS, start)
    if re.fullmatch(r"[a-z\d ,./-]+", text):
        fields = re.findall(r"\d+|[a-z]+", text)
        if len(fields) == 3 and sum(field in MONTHS for field in fields) == 1:
            return _readings(fields)
    return {}


def _readings(fields: list[str] | tuple[str, ...]) -> dict[str, Date]:
    readings = {}
    for order in _ORDERS:
        year, month, day = (fields[order.index(letter)] for letter in "ymd")
        number = int(month) if month.isdigit() else MONTHS.get(month, 0)
        written = year.isdigit() and len(year) in (2, 4) and day.isdigit() and len(day) <= 2
        if written and 1 <= number <= 12 and 1 <= int(day) <= _days_in(int(year), number):
            readings[order] = Date(int(year), number, int(day))
    # 2020-01-31 and 31 Jan 2020 mean the same whatever the order of the other dates.
    named = not all(field.isdigit() for field in fields)
    certain = any(field.isdigit() and len(field) == 4 for field in fields[: 3 if named else 1])
    if certain and len(readings) == 1:
        return dict.fromkeys(_ORDERS, *readings.values())
    return readings


def _days_in(year: int, month: int) -> int:
    leap = year % 4 == 0 and (year % 100 != 0 or year % 400 == 0)
    return 28 + leap if month == 2 else 30 if month in (4, 6, 9, 11) else 31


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
    number = int(month) if month.isdigit() else MONTHS.get(month, 0)
    return Date(int(year), number, 1) if 1 <= number <= 12 else None
