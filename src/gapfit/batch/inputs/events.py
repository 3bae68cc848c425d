"""The terms that a file of events lists, and those that a record's own header names."""

from collections.abc import Sequence

import numpy as np

from gapfit import terms
from gapfit.batch.inputs.terms import known_term
from gapfit.data.series import Series
from gapfit.data.units import parse_period
from gapfit.errors import Aside, InputError, Message, Option, Text
from gapfit.io.options import Known, ReadOptions
from gapfit.io.reading import Reading
from gapfit.io.table import HeaderTerm
from gapfit.io.times.instants import parse_instant
from gapfit.terms.events import Onset
from gapfit.terms.quantities import Stated
from gapfit.terms.term import Term


def with_known_events(
    listed: list[Term], known: Sequence[Known], reading: Reading, options: ReadOptions
) -> tuple[list[Term], list[Text]]:
    """The terms, and a remark on events that the samples cannot show, as a station's log has."""
    if not known:
        return listed, []
    series, added, unseen = reading.series, list[Term](), list[str]()
    taken = _onsets(listed, series)
    for event in known:
        term = known_term(event, reading, options)
        try:
            block = term.place(series)
        except InputError:
            unseen.append(event.time)
            continue
        if not any(_is_same(block, other, series) for other in taken):
            taken.append(block)
            added.append(term)
    remark = Aside("these ", Option("events"), f" lie outside the record: {', '.join(unseen)}")
    return listed + added, [remark] * bool(unseen)


def with_header_terms(
    listed: list[Term], reading: Reading, *, wanted: bool
) -> tuple[list[Term], list[Text]]:
    """The terms, and warnings about events that none of them fits."""
    events, series = reading.selection.value.terms, reading.series
    if not (events and wanted):
        return listed, []
    taken = _onsets(listed, series)
    added, warnings = [], list[Text]()
    for event in events:
        try:
            term = _term(event, reading)
            block = term.place(series)
        except InputError as error:
            warnings.append(Message(f"the header's {event.line!r} is not fitted: ", error.message))
            continue
        if not any(_is_same(block, other, series) for other in taken):
            taken.append(block)
            added.append(term)
    return listed + added, warnings


def _onsets(listed: list[Term], series: Series) -> list[Onset]:
    kinds = terms.Step | terms.Ramp | terms.Decay
    return [term.place(series) for term in listed if isinstance(term, kinds)]


def _term(event: HeaderTerm, reading: Reading) -> terms.Step | terms.Ramp | terms.Decay:
    stamps = reading.selection.stamps
    if not event.flag:
        raise InputError("there is no term for it; give its shape as a ", Option("regressor"))
    time = Stated(parse_instant(event.mjd, stamps, Option("header_terms")), event.mjd, event.flag)
    if event.kind in ("offset", "break"):
        return terms.Step(time) if event.kind == "offset" else terms.Ramp(time)
    tau = f"{event.days}d"
    return terms.Decay(time, Stated(parse_period(tau, stamps.unit), tau, event.flag), event.kind)


def _is_same(one: Onset, other: Onset, series: Series) -> bool:
    """Whether the two have one shape and start; steps in one gap are one step."""
    if one.shape != other.shape:
        return False
    if one.shape != "step":
        return abs(one.start - other.start) < 1 and bool(np.isclose(one.scale, other.scale))
    observed = series.axis.places(np.flatnonzero(~np.isnan(series.y)))
    first, second = np.searchsorted(observed, [one.start, other.start])
    return bool(first == second)
