"""Where a mode may be: a scan, at several widths, for a beam with more power than on either side of it.

A beam is a combination of the channels. It can turn away from a strong neighbour, and so shows a mode that no
single channel does. The scan only proposes, and the evidence decides.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from abcsubsim.ambient.spectrum import Cells, chance_excess, excess, graded_edges, leakage
from abcsubsim.arrays import Complexes, Floats, Integers

FIRST_BIN = 3
# A mode stands out in cells that are from a quarter of its half-width up, so these reach 10 % of damping.
_SCALES = 0.002 * 2.0 ** np.arange(6)
# Of ten cells in a row: the left flank, the centre and the right flank.
_WINDOW = np.array([[1, 1, 1, 0, 0, 0, 0, 0, 0, 0], [0, 0, 0, 0, 1, 1, 0, 0, 0, 0], [0] * 7 + [1] * 3], float)
_LEAST_RATIO, _LEAST_ON_A_SIDE = 1.4, 1.2
_LEAST_NATS, _SLIGHT_NATS = 4.0, 30.0
_FLOORS = np.array([1e-4, 1e-3, 0.01, 0.1, 0.4, 1.5])


class Peak(NamedTuple):
    place: float
    width: float
    """Half of it, at half the power."""


def least_cell(channels: int) -> int:
    """Two flanks must hold enough bins to give a covariance of the channels."""
    return max(3, math.ceil(0.6 * channels))


def lowest_bin(channels: int) -> int:
    """The scan sees no mode that has fewer cycles in the record."""
    return FIRST_BIN + 5 * least_cell(channels)


def find_peaks(coefficients: Complexes) -> list[Peak]:
    (bins, channels), gains = coefficients.shape, dict[Peak, float]()
    least = least_cell(channels)
    for scale in _SCALES:
        # Where the cells would be no wider than the least, a finer scale has looked already.
        first = FIRST_BIN if scale == _SCALES[0] else int(least / scale)
        edges = graded_edges(first, bins, scale, least) if first < bins else np.empty(0, dtype=int)
        for window, beam in _standing_out(coefficients, edges):
            peak, gain = _peak_in(coefficients, window, beam)
            gain -= choice_of_beam(gain, channels, 1)
            same = [old for old in gains if abs(peak.place - old.place) < old.width + peak.width / 2]
            # A slight peak at a fine scale may be a ripple on a broad one, if this scale resolves that.
            slight = min(gain, _SLIGHT_NATS) if peak.width > np.log(window[6] / window[4]) / 8 else 0
            if gain > _LEAST_NATS and all(gains[old] < slight for old in same):
                gains = {old: each for old, each in gains.items() if old not in same} | {peak: gain}
    return sorted(gains)


def choice_of_beam(gain: float, channels: int, beams: int) -> float:
    """Occam's factor, in nats, for having taken the beam that gains the most. Any was as likely."""
    sharpness = (channels - beams) * math.log(max(2 * gain, 1))
    return max(sharpness + math.lgamma(beams) - math.lgamma(channels), 0.0)


def lorentzian_fits(
    places: Floats, counts: Floats, powers: Floats, centres: Floats, widths: Floats
) -> Floats:
    """(centres, widths): Whittle's log-likelihood of a peak on a level floor, at their best heights."""
    peaks = 1 / (1 + ((places - centres[:, None, None]) / widths[:, None]) ** 2)
    return whittle(counts, powers, peaks[:, :, None] + _FLOORS[:, None]).max(axis=2)


def whittle(counts: Floats, powers: Floats, forms: Floats) -> Floats:
    """The log-likelihood of one channel, for spectra of these forms at their best size, less a constant."""
    return -counts.sum() * np.log((powers / forms) @ counts / counts.sum()) - np.log(forms) @ counts


def _standing_out(coefficients: Complexes, edges: Integers) -> Iterator[tuple[Integers, Complexes]]:
    """The edges of each window whose centre does, and the beam."""
    length = _WINDOW.shape[1]
    if len(edges) <= length:
        return
    cells = Cells.between(coefficients, edges)
    left, centre, right = np.moveaxis(sliding_window_view(cells.matrices, length, 0) @ _WINDOW.T, -1, 0)
    left, centre, right = left / 3, centre / 2, right / 3
    counts = _WINDOW @ sliding_window_view(cells.counts, length).T
    ratios, beams = excess(centre, (left + right) / 2)
    ratio, beam = ratios[:, 0], beams[:, 0]
    higher = np.maximum(*(np.einsum("wi,wij,wj->w", beam, each, beam.conj()).real for each in (left, right)))
    chance = chance_excess(coefficients.shape[1], counts[1], counts[0] + counts[2])
    ratio = ratio * (ratio > np.maximum(chance, _LEAST_RATIO)) * (ratio > _LEAST_ON_A_SIDE * higher)
    beside = np.pad(ratio, 1)
    tops = np.flatnonzero((ratio > beside[:-2]) & (ratio >= beside[2:]))
    for top in tops[np.argsort(-ratio[tops])]:
        yield edges[top : top + length + 1], beam[top]


def _peak_in(coefficients: Complexes, window: Integers, beam: Complexes) -> tuple[Peak, float]:
    """With what it gains over a level spectrum, in nats."""
    edges = np.unique(np.linspace(window[0], window[-1], 61).round().astype(int))
    counts = np.diff(edges).astype(float)
    places = np.log(edges[:-1] + (counts - 1) / 2)
    by_bin = np.abs(coefficients[edges[0] : edges[-1]] @ beam) ** 2
    powers = np.add.reduceat(by_bin, edges[:-1] - edges[0]) / counts
    low, high = np.log(window[[4, 6]] - 0.5)
    centres, reach = np.linspace(1.25 * low - 0.25 * high, 1.25 * high - 0.25 * low, 19), (high - low) / 2
    widths = np.geomspace(max(reach / 8, leakage(low)), 4 * reach, 9)
    fits = lorentzian_fits(places, counts, powers, centres, widths)
    centre, width = np.unravel_index(fits.argmax(), fits.shape)
    gain = fits.max() - whittle(counts, powers, np.ones(len(counts)))
    # One that would be broader still is a slope, or a matter for the next scale.
    return Peak(float(centres[centre]), float(widths[width])), float(gain) * (width + 1 < len(widths))
