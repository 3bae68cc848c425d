"""From the bytes of a text file to its lines."""

import csv
import io
import re
from collections.abc import Iterator

from charset_normalizer import from_bytes

# Left to choose among all encodings, charset-normalizer garbles a lone ° or µ.
ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252", "latin_1"]
# What joined files, power cuts and old editors leave in a text, and what takes its place.
_STRAYS = {"\ufeff": "", "\0": "", "\x1a": "", "\xa0": " ", "\r\r\n": "\n"}
LONGEST_LINE = 1_000_000  # characters
MAX_LINES_IN_A_CELL = 20
# A spreadsheet's error values start like comments.
NOT_AN_ERROR_VALUE = r"(?!N/?A\b|[A-Z/0]+[!?])"
_COMMENT = re.compile(rf"[ \t]*(?:\"?#{NOT_AN_ERROR_VALUE}|[%!]|//|```)")


def text_lines(data: bytes) -> list[str]:
    """One entry for each line of the file; none of them holds a line end."""
    # By the default threshold, a table's run of digits and marks can be too odd to be text.
    matches = from_bytes(data, cp_isolation=ENCODINGS, threshold=1e9, preemptive_behaviour=False)
    # The library ranks by likeness to prose, which says little of a table; valid UTF-8 says much.
    text = str(min(matches, key=lambda m: "utf_8" not in m.could_be_from_charset, default=""))
    if len(re.findall(r"[\x01-\x08\x0e-\x19]", text[:4096])) > 8:
        raise ValueError(
            "this is not a text table, nor HDF5, netCDF, NPY, xlsx, Parquet or FITS: convert it"
        )
    for stray, plain in _STRAYS.items():
        text = text.replace(stray, plain)
    lines = io.StringIO(text, newline=None).read().split("\n")
    if max(map(len, lines)) > LONGEST_LINE:
        raise ValueError(
            f"a line has more than {LONGEST_LINE:,} characters: write one row for each time"
        )
    return lines


def is_comment(line: str) -> bool:
    return _COMMENT.match(line) is not None


def join_quoted(lines: list[str], delimiter: str) -> bool:
    """Move each row that runs over several lines to its first, and say whether there was one.

    The other lines become comments, so that all rows keep their numbers.
    """
    joined = False
    for first in [i for i, line in enumerate(lines) if '"' in line and line.count('"') % 2]:
        if is_comment(lines[first]):
            continue
        reader = csv.reader(_from(lines, first), delimiter=delimiter, skipinitialspace=True)
        next(reader)
        if 1 < (count := reader.line_num) <= MAX_LINES_IN_A_CELL:
            row = " ".join(lines[first : first + count])
            lines[first : first + count] = [row] + ["#"] * (count - 1)
            joined = True
    return joined


def _from(lines: list[str], first: int) -> Iterator[str]:
    """One more line than a row may have, so that a quote which is never closed uses up all."""
    for index in range(first, first + MAX_LINES_IN_A_CELL + 1):
        yield lines[index][:5000] if index < len(lines) else ""
