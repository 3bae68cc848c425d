"""What an estimated spectrum adds to the uncertainty of the coefficients."""

from collections.abc import Sequence

import numpy as np

from gapfit import notes
from gapfit.arrays import PSD, Floats, row_blocks
from gapfit.covariance.sensitivity import RESTS_ON, Sensitivity
from gapfit.covariance.spectral.embedding import INDEX_BASELINE, slope_variance
from gapfit.covariance.spectral.spectrum import spectral_index
from gapfit.noise.spectrum_fit import SpectrumFit
from gapfit.noise.statistics import ScoreStatistics
from gapfit.uncertainty.mixture import Mixture

_STEEP_INDEX = 2.7  # an estimate this steep cannot be told from 3, where a trend's error diverges
_MEAN_INDEX = 0.25  # the Fourier index that stands for the bin at f = 0
_MOST_UNSEEN = 4.0  # a drift that adds 4 to χ², and so stays unseen, then makes an error fourfold
_BLIND = (
    "The error of {} rests on noise that is slower than the record can measure, as its stretches "
    "of data are short beside the gaps or the terms. A drift that leaves no trace in the residuals "
    "could move it by many errors, so its interval comes from the priors."
)


def plausible_variances(noise: SpectrumFit, sensitivity: Sensitivity) -> Mixture:
    """What each coefficient's variance would be under each spectrum that the fit cannot exclude."""
    bins, stretch, embedding = noise.bins, noise.band.stretch, sensitivity.equivalent
    x = np.append([_MEAN_INDEX, *INDEX_BASELINE], bins.centres) / stretch
    binned, smooth = bins.sum(sensitivity.shares), noise.smooth_shares()
    shares = np.column_stack(
        [sensitivity.shares[:, 0], np.zeros((len(binned), 2)), binned * smooth]
    )
    in_lines = binned @ (1 - smooth)

    weights, logs = noise.alternatives(x)
    ends = noise.spectrum()(INDEX_BASELINE * noise.band.fs / embedding.size) * (noise.band.fs / 2)
    lowest, next_up = (ends * np.exp(logs[:, 1:3])).T
    slopes = slope_variance(lowest, next_up, embedding.size)
    slopes -= slope_variance(ends[0], ends[1], embedding.size)
    variances = 1 + np.expm1(logs) @ shares.T + np.outer(slopes, sensitivity.lever)

    shares[:, 1] = sensitivity.slope
    gradient = shares @ noise.jacobian(x)
    spread = ((gradient @ noise.cov) * gradient).sum(axis=1) + in_lines**2
    # The log of a variance with ν degrees of freedom has a variance of about 2 / (ν − ½).
    dof = np.broadcast_to(0.5 + 2 / spread, variances.shape)
    return Mixture(np.broadcast_to(weights[:, None], dof.shape), np.maximum(variances, 1e-6), dof)


def unseen_drift(sensitivity: Sensitivity, statistics: ScoreStatistics, stretch: float) -> Floats:
    """By how many times itself a random walk raises each variance, for each unit of χ² that it
    adds to the residuals. For a trend in a complete white record that is about 0.5."""
    embedding = sensitivity.equivalent
    shares, eigenvalues = sensitivity.shares, embedding.eigenvalues
    at_mean = shares[:, 0] / eigenvalues[0]
    seen, felt, heaviest = 0.0, np.zeros(len(shares)), at_mean
    for block in row_blocks(len(eigenvalues) - 1, len(shares)):
        index = np.arange(block.start + 1.0, block.stop + 1)
        walk, precisions = 1 / index**2, 1 / eigenvalues[1:][block]
        weights = shares[:, 1:][:, block] * precisions
        seen += 2 * np.interp(index / stretch, statistics.x, statistics.kept) @ (precisions * walk)
        felt += weights @ walk
        heaviest = np.maximum(heaviest, weights.max(axis=1))
    slope = slope_variance(1.0, INDEX_BASELINE[1] ** -2, embedding.size)
    gains = (felt + sensitivity.lever * slope) / (seen / stretch)
    # An offset always takes up the drift's own mean, and is marked as undetermined if that matters.
    return np.where(at_mean > RESTS_ON * heaviest, 0.0, gains)


def warnings_about(
    names: Sequence[str], spectrum: PSD, lowest: float, sensitivity: Sensitivity, unseen: Floats
) -> list[str]:
    """Warnings about the coefficients whose errors the record cannot fix."""
    drifting = (sensitivity.slope > RESTS_ON) & (spectral_index(spectrum, lowest) > _STEEP_INDEX)
    blind = (unseen > _MOST_UNSEEN) & ~drifting
    return [*notes.drifting(names, drifting), *notes.about(names, blind, _BLIND)]
