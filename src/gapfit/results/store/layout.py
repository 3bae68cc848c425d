"""The groups of a saved fit, in each version of the format."""

import h5py
import numpy as np

from gapfit.data.axis import TimeAxis
from gapfit.data.grid import fit_grid
from gapfit.data.record import Record
from gapfit.data.series import Series
from gapfit.data.tangent import Tangent
from gapfit.data.times import is_dates
from gapfit.fitting.findings import Cuts
from gapfit.results.result import Result
from gapfit.results.store.datasets import (
    read_texts,
    read_times,
    write_array,
    write_texts,
    write_times,
)
from gapfit.results.store.estimate import read_estimate, write_estimate
from gapfit.results.store.findings import read_findings, write_findings
from gapfit.results.store.terms import read_model, write_model
from gapfit.terms.model import Model


def write_result(file: h5py.File, result: Result) -> None:
    _write_record(file.create_group("record"), result.record)
    write_estimate(file.create_group("estimate"), result.estimate)
    write_model(file.create_group("terms"), result.model, len(result.record.y))
    if result.cuts is not None:
        _write_cuts(file.create_group("outliers"), result.cuts)
    if result.findings is not None:
        write_findings(file.create_group("search"), result.findings)


def read_result(file: h5py.File) -> Result:
    version = file.attrs["format_version"]
    record, estimate = _read_record(file["record"], version), read_estimate(file["estimate"])
    if version == 1:
        return Result(record, Model.of_matrix(record.design, record.names), estimate)
    cuts = _read_cuts(file["outliers"]) if "outliers" in file else None
    findings = read_findings(file["search"]) if "search" in file else None
    return Result(record, read_model(file["terms"], record), estimate, cuts, findings=findings)


def _write_record(group: h5py.Group, record: Record) -> None:
    axis = record.axis
    group.attrs.update(fs=axis.fs, step=axis.step, time_unit=axis.unit or "", unit=record.unit)
    group.attrs["counts_samples"] = axis.counts_samples
    if record.name is not None:
        group.attrs["name"] = record.name
    write_array(group, "y", record.y)
    write_array(group, "design", record.design)
    write_texts(group, "names", record.names)
    if record.tangent is not None:
        for name, values in vars(record.tangent).items():
            write_array(group, f"tangent/{name}", values)
    write_texts(group, "notes", record.notes)
    if axis.shifts is not None:
        write_array(group, "shifts", axis.shifts)
    if axis.stamps is not None:
        write_times(group, "time", axis.stamps)


def _read_record(group: h5py.Group, version: int) -> Record:
    y, about = group["y"][()], group.attrs
    fs, stamps = float(about["fs"]), read_times(group["time"]) if "time" in group else None
    if version > 1:
        step, unit = float(about["step"]), about["time_unit"] or None
    elif stamps is None:
        step, unit = 1 / fs, None
    else:
        step, unit = fit_grid(stamps).step, "s" if is_dates(stamps) else None
    counts = bool(about.get("counts_samples", stamps is None and fs == 1))
    shifts = group["shifts"][()] if "shifts" in group else None
    axis = TimeAxis(
        size=len(y),
        fs=fs,
        step=step,
        stamps=stamps,
        unit=unit,
        shifts=shifts,
        counts_samples=counts,
    )
    notes = list(read_texts(group["notes"])) if "notes" in group else []
    series = Series(y, axis, about.get("name"), about.get("unit", ""), notes=notes)
    tangent = None
    if "tangent" in group:
        tangent = Tangent(*(group["tangent"][name][()] for name in ("point", "values", "held")))
    return Record.build(series, group["design"][()], read_texts(group["names"]), tangent)


def _write_cuts(group: h5py.Group, cuts: Cuts) -> None:
    group.attrs["settled"] = cuts.settled
    write_array(group, "slots", np.array(list(cuts.sizes), np.int64))
    write_array(group, "sizes", list(cuts.sizes.values()))
    write_array(group, "values", [cuts.values[grid_point] for grid_point in cuts.sizes])
    write_array(group, "jumps", np.array(cuts.jumps, np.int64))


def _read_cuts(group: h5py.Group) -> Cuts:
    grid_points = group["slots"][()].tolist()
    return Cuts(
        sizes=dict(zip(grid_points, group["sizes"][()].tolist(), strict=True)),
        values=dict(zip(grid_points, group["values"][()].tolist(), strict=True)),
        jumps=group["jumps"][()].tolist(),
        settled=bool(group.attrs["settled"]),
    )
