"""The daily GNSS positions of the Nevada Geodetic Laboratory, in .tenv and .tenv3 files."""

import re
from dataclasses import replace

import pandas as pd

from gapfit.io.cells import Kind
from gapfit.io.numbers import numbers
from gapfit.io.table import Column, Table

DATE = re.compile(r"\d\d[A-Z]{3}\d\d")  # as 21MAR04, with the year first
COMPONENTS = ("east", "north", "up")
_MJD = 3  # counted from 0, as are the columns below
# By the table's width: the first of the components, and the first of their errors.
_TENV = {16: (6, 10), 17: (7, 11)}
# Here each component takes two columns: its whole metres, and the rest.
_TENV3 = {20: (7, 14), 23: (7, 14)}


def with_components(table: Table) -> Table:
    """If the table is of either form, with its time and the columns east, north and up."""
    columns, width = list(table.columns), len(table.columns)
    if width not in _TENV | _TENV3 or not DATE.fullmatch(columns[1].cell(0)):
        return table
    if any(column.kind is not Kind.NUMBER for column in columns[2:]):
        return table
    first, errors = (_TENV | _TENV3)[width]
    columns[_MJD] = replace(columns[_MJD], name=columns[_MJD].name or "MJD", unit="mjd")
    for k, name in enumerate(COMPONENTS):
        error = columns[errors + k]
        columns[errors + k] = replace(error, name=error.name or f"sig_{name[0]}", unit="m")
        if width in _TENV:
            columns[first + k] = replace(columns[first + k], name=name, unit="m")
        else:
            whole, rest = (numbers(c, strict=False) for c in columns[first + 2 * k :][:2])
            columns.append(Column(len(columns) + 1, name, pd.Series(whole + rest), "m"))
    return replace(table, columns=columns, time=columns[_MJD].position)
