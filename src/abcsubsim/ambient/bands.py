"""From peaks to bands, each seen through the beams in which its peaks stand out."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from abcsubsim.ambient.peaks import FIRST_BIN, Peak
from abcsubsim.ambient.spectrum import Cells, adjoint, chance_excess, excess, resonance
from abcsubsim.arrays import Complexes, Integers

# In half-widths. Peaks that are nearer than _APART of each one's share a band.
_REACH, _LEAST_REACH, _APART, _CELL = 25.0, 5.0, 2.5, 1 / 8
_LEAST_BINS, _LONGEST_REACH = 120, 0.4
_MOST_BEAMS, _LEAST_RATIO = 4, 1.5


@dataclass(frozen=True)
class Band:
    edges: Integers
    borders: tuple[float, float]
    """It reports the modes between these places, though it may reach beyond them."""
    peaks: Sequence[Peak]
    cells: Cells
    """Of the beams."""
    beams: Complexes
    """(beams, channels)"""
    shapes: Complexes
    """(channels, beams): about what each beam is in the channels."""
    ratio: float
    """Of the centre's power to the flanks', in the first beam."""


def bands_about(coefficients: Complexes, peaks: Sequence[Peak]) -> Iterator[Band]:
    (bins, channels), groups = coefficients.shape, _groups(peaks)
    borders = [np.log(FIRST_BIN), *(_border(a[-1], b[0]) for a, b in pairwise(groups)), np.log(bins - 1)]
    for group, (lowest, highest) in zip(groups, pairwise(borders), strict=False):
        places, widths = np.transpose(group)
        least = max(_LEAST_BINS, 8 * channels) * np.exp(-places)
        reaches = np.minimum(np.maximum(_REACH * widths, least), _LONGEST_REACH)
        needed = np.minimum(_LEAST_REACH * widths, reaches)
        first = min(max(lowest, min(places - reaches)), min(places - needed))
        last = max(min(highest, max(places + reaches)), max(places + needed))
        first, last = np.exp([first, last]).clip(FIRST_BIN, bins - 1)
        edges = [round(first)]
        while edges[-1] < round(last):
            step = _CELL * edges[-1] * np.min(widths + np.abs(np.log(edges[-1]) - places))
            edges.append(min(edges[-1] + max(int(step), 1), round(last)))
        yield _band(coefficients, np.array(edges), (lowest, highest), group)


def _band(
    coefficients: Complexes, edges: Integers, borders: tuple[float, float], peaks: Sequence[Peak]
) -> Band:
    cells, (places, widths) = Cells.between(coefficients, edges), np.transpose(peaks)
    # The centre reaches beyond each peak, since a second mode may lie close to it.
    nearness = (
        np.abs(resonance(cells.places[:, None] - np.tile(places, 2), np.outer([1, 3], widths).ravel())) ** 2
    )
    centre, centre_bins = cells.mean((nearness**2 / (cells.counts @ nearness**2)).sum(axis=1))
    flanks, flank_bins = cells.mean((1 - nearness.max(axis=1)) ** 4)
    ratios, beams = excess(centre, flanks)
    # A beam too many costs only time.
    least = max(float(chance_excess(len(flanks), centre_bins, flank_bins)) ** 0.5, _LEAST_RATIO)
    beams = beams[: np.clip(np.sum(ratios > least), 1, min(len(peaks) + 1, _MOST_BEAMS))]
    return Band(edges, borders, peaks, cells.through(beams), beams, flanks @ adjoint(beams), float(ratios[0]))


def _room(peak: Peak) -> float:
    """Its half-width, or as many bins as a band needs for one."""
    return max(peak.width, 3 * float(np.exp(-peak.place)))


def _border(lower: Peak, upper: Peak) -> float:
    return lower.place + (upper.place - lower.place) * _room(lower) / (_room(lower) + _room(upper))


def _groups(peaks: Sequence[Peak]) -> list[Sequence[Peak]]:
    gaps = [(b.place - a.place) / (_room(a) + _room(b)) for a, b in pairwise(peaks)]
    if len(peaks) <= _MOST_BEAMS and max(gaps, default=0) < _APART:
        return [peaks] if peaks else []
    cut = int(np.argmax(gaps)) + 1
    return _groups(peaks[:cut]) + _groups(peaks[cut:])
