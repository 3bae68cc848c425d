"""Finding features too narrow for the spline, and measuring their cores.

The test is a scan statistic: the mean of the periodogram over the expected power, in a sliding
window of each of several widths, against a gamma threshold with Bonferroni's correction.

Frequencies x are in cycles a record; an embedding has `stretch` Fourier indices to each.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.special import gammainccinv

from gapfit.arrays import Complexes, Floats, row_blocks
from gapfit.covariance.numerics.fourier import rough_plan, squared_modulus
from gapfit.covariance.spectral.band import Band
from gapfit.covariance.spectral.spectrum import Lines
from gapfit.noise.spline.basis import SplineBasis
from gapfit.noise.spline.spectrum import SplineSpectrum

MAX_FEATURES = 120
_LOWEST = 8.0  # below this the spline has a knot in every bin
_APART = 3.0  # closer lines count as one
_FALSE_ALARMS = (0.01, 0.002)  # a scan, for the narrowest width and for each other one
_WIDENING = 3  # from one scan's width to the next
_OVERLAPS = 6  # the places tried within one width
_FLANKS = ((1, 3), (4, 30))  # where they start and end: so many widths, or cycles a record if more
_WIDTH_CREDIT = 0.7  # in ranking peaks: between their significance (0.5) and their power (1)
_LEAK_MARGIN = 4.0  # a sidelobe's amplitude may double where it meets the noise or another
_CONTRAST = 4.0  # of a listed line over its sides,
_SIDES = (8, 0.015)  # which lie this many cycles a record away, or this share of its frequency
_CORE_BAND = 2.5  # holds all the power of a sinusoid under a Hann window
_CORE_GATE = (3.0, 6.0)  # a core fades in as its peak rises through these times the noise


@dataclass(frozen=True)
class _Candidate:
    index: float
    width: int
    height: float
    threshold: float
    background: float


def scan(sums: Floats, model: SplineBasis, band: Band, *, taken: Floats) -> Floats:
    """The new peaks, strongest first, from the running sums of power over expected power.

    A peak must stand above the model, its own flanks and the sidelobes of stronger peaks.
    """
    candidates: list[_Candidate] = []
    width, stretch = 1, band.stretch
    while width == 1 or width < model.knot_spacing(model.top) * stretch:
        freedom = max(1.0, band.observed_share * width / stretch)
        chance = _FALSE_ALARMS[width > 1] * width / len(sums) / 2
        threshold = gammainccinv(freedom, chance) / freedom
        candidates += [
            candidate
            for candidate in _candidates(sums, width, threshold, stretch)
            if candidate.index > _LOWEST * stretch
            and (width == 1 or width < model.knot_spacing(candidate.index / stretch) * stretch)
        ]
        width = _WIDENING * max(width, round(stretch))
    if not candidates:
        return np.empty(0)
    candidates.sort(key=lambda c: -(c.height - 1) * max(1.0, c.width / stretch) ** _WIDTH_CREDIT)
    sidelobes = maximum_filter1d(band.leakage.sidelobes(), 2 * round(stretch) + 1)
    found: list[_Candidate] = []
    for candidate in candidates:
        if len(found) + len(model.centres) >= MAX_FEATURES:
            break
        spacing = max(_APART * stretch, candidate.width / 4)
        if np.all(np.abs(taken * stretch - candidate.index) > spacing) and _stands_alone(
            candidate, found, sidelobes, stretch
        ):
            found.append(candidate)
    return np.array([candidate.index / stretch for candidate in found])


def _candidates(sums: Floats, width: int, threshold: float, stretch: float) -> list[_Candidate]:
    """The local maxima of the running mean over `width` that pass, flanks considered."""
    stride, size = max(1, width // _OVERLAPS), len(sums) - 1
    totals = sums[width::stride] - sums[:-width:stride]
    peaks = np.flatnonzero(totals > threshold * width)
    if not len(peaks):
        return []
    peaks = peaks[totals[peaks] >= totals[np.maximum(peaks - 1, 0)]]
    peaks = peaks[totals[peaks] >= totals[np.minimum(peaks + 1, len(totals) - 1)]]
    starts, heights = peaks * stride, totals[peaks] / width
    near, far = (int(max(k * width, least * stretch)) for k, least in _FLANKS)
    ends = np.clip(starts[:, None] + np.array([-far, -near, width + near, width + far]), 1, size)
    lengths = ends[:, 1::2] - ends[:, ::2]
    flanks = (sums[ends[:, 1::2]] - sums[ends[:, ::2]]) / np.maximum(lengths, 1)
    # The lower flank, since the other may hold a second line.
    backgrounds = np.maximum(np.where(lengths > near, flanks, np.inf).min(axis=1), 1.0)
    return [
        _Candidate(start + (width - 1) / 2, width, height, threshold, background)
        for start, height, background in zip(starts, heights, backgrounds, strict=True)
        if height > threshold * background
    ]


def _stands_alone(
    candidate: _Candidate, stronger: list[_Candidate], sidelobes: Floats, stretch: float
) -> bool:
    leaked = 0.0
    for other in stronger:
        distance = abs(candidate.index - other.index)
        if distance < max(_APART * stretch, candidate.width, other.width):
            return False
        mirror = candidate.index + other.index
        mirror = min(mirror, 2 * (len(sidelobes) - 1) - mirror)
        aliases = sidelobes[int(distance)] + sidelobes[int(mirror)]
        leaked += other.height * max(aliases, (other.width / 2 / distance) ** 2)
    return candidate.height > candidate.threshold * candidate.background + _LEAK_MARGIN * leaked


def _under_hann(transform: Complexes, continuum: SplineSpectrum, band: Band) -> Floats:
    """The periodogram over the continuum. Dividing first keeps a steep one from leaking."""
    fft, samples = rough_plan(band.size), band.samples
    for block in row_blocks(len(transform), 2):
        f = np.arange(block.start, block.stop) * (band.fs / band.size)
        fft.transform[block] = transform[block] / (band.size * np.sqrt(continuum(f) * band.fs / 2))
    fft.backward()
    fft.signal[: samples.start] = fft.signal[samples.stop :] = 0
    series, power = fft.signal[samples], 0.0
    for block in row_blocks(band.span):
        hann = np.sin(np.arange(block.start, block.stop) * (np.pi / (band.span - 1))) ** 2
        series[block] *= hann
        power += hann @ hann
    fft.forward()
    return squared_modulus(fft.transform, 1 / power)


def measure_cores(
    transform: Complexes,
    continuum: SplineSpectrum,
    smooth: SplineSpectrum,
    centres: Floats,
    band: Band,
) -> tuple[Floats, Floats]:
    """The place and the power, in density times x, of what stands above `smooth` at each centre.

    It is read from a series' periodogram under a Hann window.
    """
    flattened, step = _under_hann(transform, continuum, band), band.fs / band.size
    places, powers, stretch = centres.copy(), np.zeros(len(centres)), band.stretch
    for j, centre in enumerate(centres):
        low, high = np.ceil((centre + np.array([-1, 1]) * _CORE_BAND) * stretch).astype(int)
        index = np.arange(low, min(high, len(flattened)))
        index = index[np.abs(index[:, None] / stretch - centres).argmin(axis=1) == j]
        tapered, level = flattened[index] * continuum(index * step), smooth(index * step)
        peak, excess = (tapered / level).max() * band.observed_share, tapered - level
        powers[j] = max(excess.sum(), 0.0) / stretch * np.interp(peak, _CORE_GATE, (0, 1))
        if powers[j] > 0:
            places[j] = np.average(index, weights=np.maximum(excess, 0) ** 2) / stretch
    return places, powers


def standing_out(spectrum: SplineSpectrum, continuum: SplineSpectrum, nyquist: float) -> Lines:
    """The peaks that are narrow and tall enough to be called lines, with their wings' power."""
    smooth = replace(spectrum, centres=np.empty(0), core_powers=np.empty(0))
    found = []
    for centre, core in zip(spectrum.centres, spectrum.core_powers, strict=True):
        reach = max(_SIDES[0] * spectrum.resolution, _SIDES[1] * centre)
        if spectrum(centre) < _CONTRAST * np.sqrt(
            smooth(centre + np.array([-reach, reach])).prod()
        ):
            continue
        halfway = (spectrum.centres + centre) / 2
        low = halfway[halfway < centre].max(initial=centre - reach)
        high = halfway[halfway > centre].min(initial=min(centre + reach, nyquist))
        f = np.linspace(low, high, int(4 * (high - low) / spectrum.resolution) + 2)
        found.append((centre, core + np.trapezoid(np.maximum(smooth(f) - continuum(f), 0), f)))
    return Lines(*np.array(sorted(found)).reshape(-1, 2).T.copy())
