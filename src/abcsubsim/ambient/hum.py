"""A machine's hum, which is taken out of the record before the modes are sought.

A sharp peak is a hum if a sinusoid explains it better than a resonance does. The sinusoid fixes the phase of
every bin that it leaks into, whereas a mode's bins are random, so this holds even within one bin. If the
machine's speed wanders, its peak is like a mode's, but its amplitude does not come and go as a mode's does.
"""

from collections.abc import Sequence

import numpy as np
from scipy.fft import fft, ifft, irfft, rfft
from scipy.ndimage import maximum_filter1d, median_filter
from scipy.optimize import minimize_scalar

from abcsubsim.ambient.peaks import Peak, lorentzian_fits
from abcsubsim.ambient.spectrum import TAPERED, Cells, excess, leakage
from abcsubsim.arrays import Complexes, Floats, Integers
from abcsubsim.inference.numerics.tapers import taper

LEAST_DAMPING = 3e-4
"""No structure has less."""
_REACH, _SHARP, _MOST_TRIED = 12, 25.0, 200
_ALONE = 4.0  # A line with neighbours nearer in power than this is a side band of one that wanders.
_MOST_WANDER = 0.03
# A mode's power scatters in time by as much as its mean. Over fewer bins than these, it may seem steadier.
_STEADY_VARIANCE, _STEADY_BINS = 0.25, 10


def without_hum(values: Floats) -> tuple[Floats, list[float]]:
    """The record (samples, channels) without its sinusoids, and how many cycles each has in it."""
    coefficients, samples, found = rfft(values, axis=0), len(values), []
    for top in _sharp_bins(coefficients):
        near = np.arange(top - _REACH, top + _REACH + 1)
        if (cycles := _sinusoid(coefficients[near], near, samples)) is None:
            continue
        # Two sinusoids, a little apart, also take up the error of the frequency.
        both, every = cycles + np.array([-0.01, 0.01]), np.arange(len(coefficients))[:, None]
        own = _transform(both, near[:, None], samples)
        parts = np.linalg.lstsq(own, coefficients[near])[0]
        taken, left = np.sum(np.abs(own @ parts) ** 2, axis=0), np.abs(coefficients[near] - own @ parts) ** 2
        if np.all(taken < _ALONE * left.max(axis=0)):
            continue
        coefficients -= _transform(both, every, samples) @ parts
        coefficients -= _transform(-both, every, samples) @ parts.conj()
        # Noise has a sharp bin now and then. It does no harm to lose one, but it is no hum.
        if np.any(taken > 3 * np.log(coefficients.size) * left.mean(axis=0)):
            found.append(cycles)
    return irfft(coefficients, samples, axis=0), sorted(found)


def remove_wandering_hum(coefficients: Complexes, peaks: Sequence[Peak]) -> list[float]:
    """In place, from the coefficients of a tapered record. Gives each hum's mean cycles in the record."""
    found, channels = [], coefficients.shape[1]
    for middle in (round(np.exp(peak.place)) for peak in peaks if peak.width < _MOST_WANDER / 4):
        most = min(max(_MOST_WANDER * middle, _REACH), (middle - 1) / 2, (len(coefficients) - middle) / 2)
        reaches = [reach for reach in (_REACH << each for each in range(12)) if channels <= reach <= most]
        tried = [_steady_part(coefficients, middle, reach) for reach in reaches]
        if not tried or (best := min(tried, key=lambda each: each[0]))[0] > 1:
            continue
        _, bins, hum = best
        coefficients[bins] -= np.outer(hum, hum.conj() @ coefficients[bins] / np.vdot(hum, hum))
        found.append(float(np.average(bins, weights=np.abs(hum) ** 2)))
    return found


def _steady_part(coefficients: Complexes, middle: int, reach: int) -> tuple[float, Integers, Complexes]:
    """The scatter of the power here, under 1 for a hum; the bins; and a hum's coefficients there."""
    edges = middle + reach * np.array([-2, -1, 1, 2])
    left, centre, right = Cells.between(coefficients, edges).matrices
    bins = np.arange(edges[1], edges[2])
    beam = coefficients[bins] @ excess(centre, (left + right) / 2)[1][0]
    motion, shares = ifft(beam, 8 * len(bins)), np.abs(beam) ** 2 / np.vdot(beam, beam).real
    powers = np.abs(motion[round(TAPERED * len(motion)) : -round(TAPERED * len(motion))]) ** 2
    limit = _STEADY_VARIANCE * min(1 / np.sum(shares**2) / _STEADY_BINS, 1)
    steady = fft(taper(len(motion), TAPERED) * np.exp(1j * np.angle(motion)))[: len(bins)]
    return float(powers.var() / powers.mean() ** 2 / limit), bins, steady


def _sharp_bins(coefficients: Complexes) -> Integers:
    """Those far above the median of their neighbours in some channel, the sharpest first."""
    sharpness = np.zeros(len(coefficients))
    for channel in coefficients.T:
        powers = np.abs(channel) ** 2
        sharpness = np.fmax(sharpness, powers / (median_filter(powers, 2 * _REACH + 1) + 1e-300))
    tops = np.flatnonzero((sharpness > _SHARP) & (sharpness == maximum_filter1d(sharpness, 5)))
    tops = tops[(tops > 2 * _REACH) & (tops < len(coefficients) - _REACH)]
    return tops[np.argsort(-sharpness[tops])][:_MOST_TRIED]


def _sinusoid(coefficients: Complexes, bins: Integers, samples: int) -> float | None:
    """The cycles of the sinusoid in the middle of these bins. None if a resonance is the more probable."""
    levels = np.median(np.abs(coefficients) ** 2, axis=0) + 1e-300
    beam = coefficients @ (coefficients[_REACH].conj() / levels)

    def left(cycles: float) -> float:
        own = _transform(cycles, bins, samples)
        return float(np.mean(np.abs(beam - own * np.vdot(own, beam) / np.vdot(own, own)) ** 2))

    middle = bins[_REACH]
    offset = minimize_scalar(lambda each: left(middle + each), bounds=(-0.8, 0.8), options={"xatol": 1e-7})
    powers, place = np.abs(beam) ** 2, np.log(middle + offset.x)
    # Occam's factor of its amplitude and its phase, and of its frequency within a bin.
    line = -len(bins) * np.log(offset.fun) - 1.5 * np.log(powers.sum() / offset.fun)
    widths = (max(LEAST_DAMPING, leakage(place)) + leakage(place)) * 2.0 ** np.arange(6)
    centres = place + np.linspace(-2, 2, 9) / middle
    mode = lorentzian_fits(np.log(bins), np.ones(len(bins)), powers, centres, widths).max()
    return float(middle + offset.x) if line > mode else None


def _transform(cycles: Floats | float, bins: Integers, samples: int) -> Complexes:
    """Of a complex sinusoid with so many cycles in the record."""
    offsets = cycles - bins
    return np.exp(1j * np.pi * offsets * (1 - 1 / samples)) * np.sinc(offsets) / np.sinc(offsets / samples)
