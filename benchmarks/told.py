"""Work that is told the paper's PSD."""

import numpy as np
from measure import Answer, Record, fit_with_gapfit
from records import paper_psd

import gapfit


def gls(record: Record) -> Answer:
    return fit_with_gapfit(record, method="gls", psd=paper_psd())


def crlb(record: Record) -> None:
    gapfit.crlb(record.design, ~np.isnan(record.y), paper_psd(), fs=record.fs)
