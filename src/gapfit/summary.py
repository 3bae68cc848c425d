"""A fit as text: the record, the coefficients, the noise, the checks and the warnings."""

import textwrap
from collections.abc import Sequence

import numpy as np
from scipy import special

from gapfit.diagnostics import Check
from gapfit.estimators.estimate import Estimate
from gapfit.estimators.record import Record
from gapfit.spectral.description import describe
from gapfit.spectral.spline import SplineSpectrum

WIDTH = 88
MOST_LINES_LISTED = 20
SECONDS_IN = {"yr": 31_557_600.0, "d": 86_400.0, "h": 3_600.0, "s": 1.0}


def summarise(
    record: Record,
    estimate: Estimate,
    *,
    name: str | None,
    time: np.ndarray | None,
    checks: Sequence[Check],
    warnings: Sequence[str],
) -> str:
    """The text of `Fit.summary`, in ASCII but for the user's own names."""
    sections = [
        _overview(record, estimate, name, time),
        _coefficients(record, estimate),
        _noise(record, estimate, time),
        _checks(checks),
    ]
    lines = ["Regression with coloured noise and gaps".center(WIDTH).rstrip()]
    for section in sections:
        lines += ["=" * WIDTH, *section]
    lines.append("=" * WIDTH)
    if warnings:
        lines.append("Warnings:")
    for number, warning in enumerate(warnings, start=1):
        lines += textwrap.wrap(f"[{number}] {warning}", WIDTH, subsequent_indent="    ")
    return "\n".join(lines)


def locate(time: np.ndarray | None, index: int) -> str:
    """Where a sample is: its time stamp if the record has them, and its index."""
    return f"index {index}" if time is None else f"{_stamp(time, index)} (index {index})"


def in_hertz(time: np.ndarray | None, fs: float) -> bool:
    """Whether the time stamps show that the unit of `fs` is Hz."""
    if time is None or time.dtype.kind != "M":
        return False
    return bool(abs(_step_in_seconds(time) * fs - 1) < 0.01)  # calendar months are uneven


def _step_in_seconds(dates: np.ndarray) -> float:
    return float((dates[-1] - dates[0]) / np.timedelta64(1, "s")) / (dates.size - 1)


def _stamp(time: np.ndarray, index: int) -> str:
    if time.dtype.kind == "M":
        return str(np.datetime_as_string(time[index], unit="auto")).replace("T", " ")
    return f"{time[index]:.15g}"


def _overview(
    record: Record, estimate: Estimate, name: str | None, time: np.ndarray | None
) -> list[str]:
    samples, observed = record.y.size, int(record.observed.sum())
    gaps = np.count_nonzero(np.diff(record.observed.astype(np.int8), prepend=1) == -1)
    left = [
        ("Dep. variable:", name or "y"),
        ("Method:", estimate.method),
        ("Converged:", "yes" if estimate.converged else "NO"),
        ("Iterations:", str(estimate.iterations)),
    ]
    right = [
        ("Samples:", str(samples)),
        ("Observed:", f"{observed} ({observed / samples:.1%})"),
        ("Gaps:", str(gaps)),
        ("Sampling frequency:", f"{record.fs:.6g}{' Hz' if in_hertz(time, record.fs) else ''}"),
    ]
    if time is not None:
        left.append(("From:", _stamp(time, 0)))
        right.append(("To:", _stamp(time, -1)))
    return [f"{_spread(*one)}    {_spread(*other)}" for one, other in zip(left, right, strict=True)]


def _spread(label: str, value: str) -> str:
    return f"{label} {value.rjust(WIDTH // 2 - 3 - len(label))}"


def _coefficients(record: Record, estimate: Estimate) -> list[str]:
    if not record.names:
        return ["No regressors: the record is taken as noise of zero mean."]
    t = estimate.beta / estimate.stderr
    p_values = 2 * special.stdtr(estimate.dof, -np.abs(t))
    rows = [["", "coef", "std err", "t", "P>|t|", "[0.025", "0.975]", "eff. dof"]]
    for k, (low, high) in enumerate(estimate.conf_int(0.95)):
        error = estimate.stderr[k]
        rows.append(
            [
                record.names[k],
                _to_precision(estimate.beta[k], error),
                f"{error:.3g}",
                f"{t[k]:.2f}" if abs(t[k]) < 1e4 else f"{t[k]:.2g}",
                f"{p_values[k]:.3f}",
                _to_precision(low, error),
                _to_precision(high, error),
                f"{estimate.dof[k]:.{int(estimate.dof[k] < 100)}f}",
            ]
        )
    header, *body = _table(rows)
    return [header, "-" * WIDTH, *body]


def _to_precision(value: float, error: float) -> str:
    """`value` with enough digits to show the second digit of its error, and at least four."""
    digits = 3 + np.log10(max(abs(value) / error, 1.0))
    return f"{value:.{int(np.clip(digits, 4, 16))}g}"


def _table(rows: list[list[str]]) -> list[str]:
    """Columns spread over the page: the first flush left, the others flush right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    gap = max(2, (WIDTH - sum(widths)) // (len(widths) - 1))
    widths[0] += max(0, WIDTH - sum(widths) - gap * (len(widths) - 1))
    return [
        (" " * gap).join([first.ljust(widths[0]), *map(str.rjust, others, widths[1:])])
        for first, *others in rows
    ]


def _noise(record: Record, estimate: Estimate, time: np.ndarray | None) -> list[str]:
    noise = describe(estimate.spectrum, record.y.size, record.fs)
    unit = "Hz" if in_hertz(time, record.fs) else "unit of fs"
    white_rms = np.sqrt(noise.white_level * record.fs / 2)
    lines = [
        f"Noise (one-sided PSD, in (unit of y)^2 per {unit})",
        f"  White level:      {noise.white_level:.3g}  (rms {white_rms:.3g} a sample)",
        f"  Spectral index:   {noise.index:.2f}  (PSD ~ f^-index at low frequencies)",
        f"  Amplitude:        {noise.amplitude:.3g}  at f = {noise.reference_frequency:.3g}",
    ]
    if isinstance(estimate.spectrum, SplineSpectrum):
        lines += _narrow_lines(estimate.spectrum, record.fs, time)
    return lines


def _narrow_lines(spectrum: SplineSpectrum, fs: float, time: np.ndarray | None) -> list[str]:
    count = len(spectrum.lines)
    if count == 0:
        return ["  Narrow lines:     none found"]
    strongest = np.argsort(spectrum.line_powers)[::-1][:MOST_LINES_LISTED]
    listed = strongest[np.argsort(spectrum.lines[strongest])]
    remark = "" if listed.size == count else f" (the {listed.size} strongest; fit.lines has all)"
    return [f"  Narrow lines:     {count}{remark}"] + [
        f"    f = {spectrum.lines[k]:<14.6g}period {_period(spectrum.lines[k], fs, time):<16}"
        f"rms {np.sqrt(spectrum.line_powers[k]):.3g}"
        for k in listed
    ]


def _period(frequency: float, fs: float, time: np.ndarray | None) -> str:
    if time is None or time.dtype.kind != "M":
        return f"{1 / frequency:.6g}"
    seconds = fs / frequency * _step_in_seconds(time)
    unit = next((unit for unit, length in SECONDS_IN.items() if seconds >= 2 * length), "s")
    return f"{seconds / SECONDS_IN[unit]:.6g} {unit}"


def _checks(checks: Sequence[Check]) -> list[str]:
    if not checks:
        return ["The whitened residuals are too few to check."]
    return ["Checks of the whitened residuals"] + [
        f"  {check.name + ':':<18}{check.finding:<48}p = {check.p_value:<8.2g}"
        f"{'FAILED' if check.warning else 'passed':>8}"
        for check in checks
    ]
