"""Short arrays take NumPy's twin of a compiled loop. The two must do the same."""

import copy
import sys

import numpy as np
from numpy.testing import assert_allclose

import gapfit
from gapfit.covariance.numerics.compiled import Kernel


def test_every_twin_that_a_fit_reaches_does_what_its_loop_does(
    spectra, window, design, monkeypatch
):
    call, compared = Kernel.__call__, set()

    def both(kernel, *arguments):
        kinds = kernel, *(getattr(argument, "dtype", None) for argument in arguments)
        if kernel.twin is not None and kinds not in compared:
            ours, theirs = copy.deepcopy(arguments), copy.deepcopy(arguments)
            pairs = [(kernel.twin(*ours), kernel.native(*theirs)), *zip(ours, theirs, strict=True)]
            single = any(kind in (np.float32, np.complex64) for kind in kinds[1:] if kind)
            for found, expected in pairs:
                if expected is not None:
                    limit = (1e-5 if single else 1e-12) * np.nanmax(np.abs(expected), initial=0)
                    assert_allclose(found, expected, rtol=0, atol=limit, err_msg=kernel.__name__)
            if np.any(theirs[0]):  # zeros prove little
                compared.add(kinds)
        return call(kernel, *arguments)

    monkeypatch.setattr(Kernel, "__call__", both)
    y = np.where(window("mixed", 1200), gapfit.simulate(spectra["flicker"], 1200), np.nan)
    for method in ("reml", "mecm"):
        gapfit.fit(y, design(1200), method=method).filled  # noqa: B018
    modules = (
        "gapfit.covariance.spectral.bins",
        "gapfit.noise.autoregression",
        "gapfit.covariance.kalman",
    )
    kernels = [v for name in modules for v in vars(sys.modules[name]).values()]
    twinned = {kernel for kernel in kernels if isinstance(kernel, Kernel) and kernel.twin}
    assert twinned and twinned <= {kinds[0] for kinds in compared}
