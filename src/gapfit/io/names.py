"""What the name of a column tells."""

import re
from dataclasses import replace

from gapfit.data.units import PACKED_UNITS, counting_unit, duration_unit, with_since
from gapfit.io.table import Column

_PARTS = {
    "year": "year yr yyyy yy jahr annee année año ano anno",
    "month": "month mo mon mm mth monat mois mes",
    "day": "day dy dd da tag jour dia día",
    "day of year": "doy ddd dayofyear yday yearday jday julianday",
    "hour": "hour hr hh hours stunde heure hora",
    "minute": "minute min mn mi minutes",
    "second": "second sec ss seconds",
    "hhmm": "hhmm hrmn",
    "hhmmss": "hhmmss",
}
_PART_OF = {word: part for part, words in _PARTS.items() for word in words.split()}
_TIME = re.compile(
    r"t|ts|utc|gps|unix|epoch|[mbh]?jd|(dec|frac)?(year|yr)s?|days?|doy|hours?|sec(ond)?s?|minutes"
    r"|yyyymmdd|months?|weeks?|(date|time)(stamp|time)?|(gps|unix)time|elapsed|age|datum|(uhr)?zeit|fecha|temps"
)
_COUNTER = re.compile(r"unnamed.*|index|idx|id|i|k|n|no|nr|row|rec|record|obs|samples?|#")
_FLAG = re.compile(r"flags?|qc|qa|qf|quality|status|valid|mask")
_BEFORE_PRESENT = re.compile(r"(?:cal)?(k?a|k?y(?:rs?)?|years?)?(?:bp|b2k)", re.IGNORECASE)


def words(column: Column) -> list[str]:
    name = re.sub(r"\s*[(\[].*", "", column.name.rpartition("/")[2] or column.name)
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name).lower())


def date_part(column: Column) -> str | None:
    """Such as 'month', for a column that is named as one part of a date."""
    return _PART_OF.get("".join(words(column)))


def names_time(column: Column) -> bool:
    if column.is_duration or column.unit in PACKED_UNITS:
        return True
    if " since " in column.unit or (names_age(column) and stated_time_unit(column)):
        return column.bare_name != "bp"  # which may be a pressure
    return any(_TIME.fullmatch(word) for name in _names(column) for word in words(name))


def _names(column: Column) -> list[Column]:
    """The column under its own name, and under those of the links to it."""
    linked = column.aliases if column.name not in column.aliases else ()
    return [column, *(replace(column, name=alias) for alias in linked)]


def names_age(column: Column) -> bool:
    """Whether the column counts back from the present, as 'year BP' and 'Age (ka)' do."""
    named, unit = _all_words(column), _unit_of_age(column)
    if {"ka", "Ma"} & set(named) or any(map(_BEFORE_PRESENT.fullmatch, named)):
        return True
    is_era = {"AD", "CE"} & {word.upper() for word in named}
    return "age" in words(column) and not is_era and unit in (None, "year", "kyr", "Myr")


def _all_words(column: Column) -> list[str]:
    return re.findall(r"[^\W_]+", f"{column.name} {column.unit}".replace("B.P.", "BP"))


def _unit_of_age(column: Column) -> str | None:
    unit = None
    for word in _all_words(column):
        before = _BEFORE_PRESENT.fullmatch(word)
        found = duration_unit((before[1] or "") if before else word)
        unit = found if found and unit in (None, "year") else unit or (before and "year")
    return unit


def names_counter(column: Column) -> bool:
    return _COUNTER.fullmatch(" ".join(words(column))) is not None


def names_flag(column: Column) -> bool:
    return any(map(_FLAG.fullmatch, words(column)))


def stated_time_unit(column: Column) -> str | None:
    """The unit in `time (s)`, `t_ms`, `MJD` or `decimal year`."""
    named = words(column)
    for text in (column.unit, with_since(column.name)):
        if (" since " in text or text in PACKED_UNITS) and counting_unit(text):
            return text
    if names_age(column):
        return _unit_of_age(column)
    for word in [*named, column.unit.lower()]:
        if match := re.fullmatch(r"(mjd)|[bh]?(jd)|(unix)(?:time)?|(?:dec|frac)(y)(?:ea)?r", word):
            return "year" if match[4] else match[match.lastindex or 0]
    # A lone letter is a unit only at the end of a longer name.
    spelt = [word for word in named if len(word) > 2 or (word == named[-1] != named[0])]
    for word in [column.unit, *reversed(spelt), *(w for w in named if w in ("yr", "ms", "hr"))]:
        if unit := duration_unit(word):
            return unit
    return "s" if {"gps", "gpstime"} & set(named) else "d" if "doy" in named else None
