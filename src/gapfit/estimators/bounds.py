"""The precision that a design, a window and a PSD allow, with no data."""

from gapfit.arrays import PSD, Floats, Window
from gapfit.estimators.linear import ols_estimator, prepare, solved
from gapfit.fourier import use_threads


def crlb(design: Floats, observed: Window, psd: PSD, *, fs: float = 1.0) -> Floats:
    """The Cramér–Rao bound (K, K): the covariance of GLS with the true PSD (Eq. 27).

    `design` is (N, K), `observed` is True where a sample exists, and `psd(f)` is one-sided.
    """
    with use_threads():
        return solved(*prepare(design, observed, psd, fs), 1e-5).cov


def ols_covariance(design: Floats, observed: Window, psd: PSD, *, fs: float = 1.0) -> Floats:
    """The true covariance (K, K) of ordinary least squares (Eq. 5). Arguments as for `crlb`."""
    return ols_estimator(design, observed, psd, fs).cov
