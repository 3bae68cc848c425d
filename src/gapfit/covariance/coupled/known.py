"""GLS of a series beside witnesses whose filters and spectra are known."""

from collections.abc import Callable, Sequence

import numpy as np

from gapfit.arrays import PSD, Complexes, Floats, Window
from gapfit.covariance.circulant.covariance import SOLVING
from gapfit.covariance.coupled.solver import JointRegression, JointSolver
from gapfit.covariance.numerics.fourier import frequencies
from gapfit.covariance.spectral.embedding import Embedding
from gapfit.covariance.values import Resolution
from gapfit.covariance.witnesses.channels import Chain
from gapfit.covariance.witnesses.coupling import own_terms
from gapfit.data.design import Design


def joint_weights(
    design: Design,
    windows: Sequence[Window],
    psds: Sequence[PSD],
    filters: Callable[[Floats], Sequence[Complexes]],
    fs: float,
) -> tuple[Floats, Floats]:
    """Return the weights (K, channels, N) of GLS, and the covariance of its coefficients.

    `windows` are the witnesses'. `psds` and `filters(f)` describe the chain, the series first.
    """
    n = len(design.observed)
    size = Resolution.FINE.embedding_length(n)
    embeddings = [Embedding.build(psd, size, fs) for psd in psds]
    chain = Chain.of_filters(embeddings, filters(frequencies(size, fs))).with_all_slopes()
    solver = JointSolver(np.array([design.observed, *windows]), chain)
    regression = JointRegression(solver, [design.basis, *[own_terms(n)] * len(windows)])
    regression.fill(SOLVING)
    if not solver.converged:
        raise ValueError("the solver did not converge on these witnesses and their gaps")
    to_beta = regression.mapped(design.to_beta)
    eigenvalues = np.array([embedding.eigenvalues for embedding in chain.embeddings])
    weights = [
        np.fft.irfft(chain.separate_adjoint(chain.split(row) / eigenvalues))[:, :n]
        for row in regression.responses(to_beta)
    ]
    cov = to_beta @ regression.equations.covariance @ to_beta.T
    return np.array(weights) * solver.windows, cov
