"""Write a series in a random ordinary form, and read the same series back."""

import numpy as np
import pandas as pd
import pytest

import gapfit

DAY = pd.Timedelta(days=1)


def formatted(*forms, names=("date", "time")):
    def write(t):
        return {name: t.strftime(form) for name, form in zip(names, forms, strict=False)}

    return write


def counted(name, epoch, unit, decimals):
    return lambda t: {name: [f"{x:.{decimals}f}" for x in (t - pd.Timestamp(epoch)) / unit]}


def decimal_years(t):
    fraction = (t - t.to_period("Y").to_timestamp()) / DAY / (365 + t.is_leap_year)
    return {"decimal_year": [f"{x:.7f}" for x in t.year + fraction]}


def with_offsets(t):
    return {"time": [x.isoformat() for x in t.tz_localize("UTC").tz_convert("America/New_York")]}


def unpadded(t):
    return {"date": [f"{x.month}/{x.day}/{x.year} {x.hour}:{x.minute:02}" for x in t]}


# The finest step that each form can show, and the option that it needs without a header.
FORMS = [
    ("10min", formatted("%Y-%m-%dT%H:%M:%S"), {}),
    ("10min", formatted("%Y-%m-%d %H:%M:%S.%f"), {}),
    ("10min", formatted("%Y%m%dT%H%M%SZ"), {}),
    ("10min", formatted("%d/%m/%Y %H:%M"), {}),
    ("10min", formatted("%m/%d/%Y %I:%M:%S %p"), {}),
    ("10min", formatted("%d-%b-%Y %H:%M:%S"), {}),
    ("10min", formatted("%a %b %d %H:%M:%S %Y"), {}),
    ("10min", formatted("%d.%m.%Y", "%H:%M"), {}),
    ("10min", formatted("%Y%m%d", "%H%M%S"), {}),
    ("10min", formatted("%Y%m%d%H%M"), {}),
    ("10min", formatted("%Y", "%m", "%d", "%H", "%M", names=["YY", "MM", "DD", "hh", "mm"]), {}),
    ("10min", unpadded, {}),
    ("10min", with_offsets, {}),
    ("10min", decimal_years, {}),
    ("10min", counted("MJD", "1858-11-17", DAY, 5), {"time_unit": "mjd"}),
    ("10min", counted("unix", "1970-01-01", pd.Timedelta(seconds=1), 0), {"time_unit": "unix"}),
    ("h", formatted("%Y", "%j", "%H", names=["year", "doy", "hour"]), {}),
    ("D", formatted("%Y-%m-%d"), {}),
    ("D", formatted("%Y/%m/%d"), {}),
    ("D", formatted("%d/%m/%y"), {}),
    ("D", formatted("%m-%d-%Y"), {}),
    ("D", formatted("%B %d, %Y"), {}),
    ("D", formatted("%d %b %Y"), {}),
    ("D", formatted("%Y%m%d"), {}),
    ("D", formatted("%Y", "%m", "%d", names=["year", "month", "day"]), {}),
    ("D", formatted("%d", "%m", "%Y", names=["Day", "Month", "Year"]), {}),
    ("MS", formatted("%Y-%m"), {}),
    ("MS", formatted("%b %Y"), {}),
    ("MS", formatted("%Y%m"), {}),
    ("MS", formatted("%Y", "%m", names=["year", "month"]), {}),
    ("MS", lambda t: {"year": [f"{x.year + (x.month - 1) / 12:.3f}" for x in t]}, {}),
]
STEPS = ["10min", "h", "D", "7D", "MS"]
PREAMBLES = [
    [],
    ["# Gauge 12, since 1998", "# units: m"],
    ["Water level at Saint-Malo, Côte d'Émeraude", ""],
    ["Station: 4711", "Exported 2024-01-31 12:00", "Latitude 48.6, longitude -2.0", ""],
]


def random_file(rng, form):
    def pick(*choices):
        return choices[rng.integers(len(choices))]

    finest, write_times, options = form
    step = pick(*STEPS[STEPS.index(finest) :])
    start = pd.Timestamp(rng.integers(1975, 2005), rng.integers(1, 13), 1 if step == "MS" else 17)
    times = pd.date_range(start, periods=rng.integers(170, 300), freq=step)
    values = np.round(pick(0, 350) + pick(1, 30) * rng.standard_normal(times.size), 4)
    values[1:-1][rng.random(times.size - 2) < pick(0, 0.1, 0.5)] = np.nan

    delimiter, decimal = pick(",.", ";,", ";.", "\t.", "\t,", " .", " ,", "|.")
    gap = pick("", "NA", "NaN", "absent", "no time")
    cells = ["NA" if gap == "NA" else "NaN" if gap == "NaN" else ""] * times.size
    for i in np.flatnonzero(np.isfinite(values)):
        cells[i] = f"{values[i]:.4f}".replace(".", decimal)
    columns = write_times(times) | {"level": cells}
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    if gap in ("absent", "no time"):
        empty = [[""] * len(columns)] * (gap == "no time")
        rows = [kept for row in rows for kept in ([row] if row[-1] else empty)]
    has_header = rng.random() < 0.7
    rows = [list(columns)] * has_header + rows[:: pick(1, 1, -1)]

    quote = pick(False, False, True)
    joiner = delimiter + pick("", "", " ")
    lines = [
        joiner.join(
            f'"{c}"' if c and (quote or delimiter in c.replace(" ", "")) else c for c in row
        )
        for row in rows
    ]
    lines.insert(rng.integers(5, 50), pick("", "# battery changed"))
    text = pick("\n", "\r\n").join([*pick(*PREAMBLES), *lines, *pick([], [""], ["", ""])])
    data = text.encode(pick("utf-8", "utf-8-sig", "latin-1", "utf-16", "utf-16-le"))
    return data, {} if has_header else options, pd.Series(values, times)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("seed", range(4 * len(FORMS)))
def test_a_random_ordinary_file_is_read_back(seed, tmp_path):
    data, options, written = random_file(np.random.default_rng(seed), FORMS[seed % len(FORMS)])
    (tmp_path / "record.txt").write_bytes(data)
    series = gapfit.read(tmp_path / "record.txt", **options)
    np.testing.assert_array_equal(series, written)
    assert abs(series.index - written.index).max() < pd.Timedelta(seconds=2)
