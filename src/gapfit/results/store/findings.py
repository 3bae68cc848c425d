"""What the searches of a stored fit found. The names in quotes are the format."""

from typing import Any

import h5py

from gapfit.fitting.findings import Findings, FoundSinusoid, FoundStep, Searched
from gapfit.results.store.datasets import read_texts, write_array, write_texts

_KINDS: dict[str, tuple[Any, tuple[str, ...]]] = {
    "steps": (FoundStep, ("p_value", "slot", "earliest", "latest")),
    "sinusoids": (FoundSinusoid, ("p_value", "cycles", "chi2", "threshold", "alias", "lead")),
}


def write_findings(group: h5py.Group, findings: Findings) -> None:
    group.attrs["complete"] = findings.complete
    for kind, (_, keys) in _KINDS.items():
        if (searched := getattr(findings, kind)) is None:
            continue
        own, rows = group.create_group(kind), [*searched.found, *filter(None, [searched.refused])]
        own.attrs.update(false_alarm=searched.false_alarm, weight=searched.weight)
        write_texts(own, "names", [row.name for row in rows])
        for key in keys:
            write_array(own, key, [getattr(row, key) for row in rows])


def read_findings(group: h5py.Group) -> Findings:
    searched = {
        kind: _read_searched(group[kind], *_KINDS[kind]) for kind in _KINDS if kind in group
    }
    return Findings(**searched, complete=bool(group.attrs["complete"]))


def _read_searched(group: h5py.Group, find: Any, keys: tuple[str, ...]) -> Searched:
    columns = {key: group[key][()].tolist() for key in keys}
    rows = [
        find(name, **{key: values[row] for key, values in columns.items()})
        for row, name in enumerate(read_texts(group["names"]))
    ]
    refused = next((row for row in rows if not row.name), None)
    found, about = tuple(row for row in rows if row.name), group.attrs
    return Searched(float(about["false_alarm"]), found, refused, float(about["weight"]))
