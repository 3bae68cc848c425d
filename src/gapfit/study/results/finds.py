"""What the searches of a study found, beside what was there."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from gapfit.arrays import Floats
from gapfit.study.results.summary import MethodOutcome, Outcome
from gapfit.study.store import Settings

KINDS = ("steps", "ramps", "sinusoids")
COUNTS = ("present", "found", "false")


def searches(outcomes: Iterable[Outcome]) -> Iterator[tuple[Outcome, MethodOutcome, str, Floats]]:
    """With each kind that a method searched for, its `COUNTS` in each draw; NaN if that failed."""
    for outcome in outcomes:
        for method in outcome.methods:
            for kind in KINDS:
                if kind in method.data:
                    yield outcome, method, kind, method.data[kind]


def find_scores(counts: Floats) -> Settings:
    present, found, false = np.nansum(counts, axis=0).astype(int).tolist()
    fitted = counts[~np.isnan(counts[:, 0])]
    return {
        "present": present,
        "found": found,
        "false": false,
        "found_share": found / present if present else math.nan,
        "false_share": false / (found + false) if present and found + false else math.nan,
        "records_with_false": float(np.mean(fitted[:, 2] > 0)),
        "draws": len(counts),
        "failed": len(counts) - len(fitted),
    }
