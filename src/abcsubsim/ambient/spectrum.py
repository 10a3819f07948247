"""The Fourier coefficients of a record, and their cross-spectra over cells of neighbouring bins.

Bin k holds k cycles of the record. A place on the frequency axis is ln k, so a distance there is a relative
difference of frequency, and a mode's half-width is its damping ratio.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from abcsubsim.arrays import Complexes, Floats, Integers

TAPERED = 0.04
"""The share of a record, at each end, that is faded out."""
# Of the channels' power. With one force and no noise, a beam could null all else, and so peak anywhere.
_DEEPEST_NULL = 0.03


@dataclass(frozen=True)
class Cells:
    places: Floats
    counts: Floats
    """The bins in each."""
    matrices: Complexes
    """(cells, channels, channels): the mean of F·Fᴴ."""

    @classmethod
    def between(cls, coefficients: Complexes, edges: Integers) -> "Cells":
        """`coefficients` is (bins, channels), and a cell runs from one edge up to the next."""
        counts = np.diff(edges).astype(float)
        sums = np.array([coefficients[a:b].T @ coefficients[a:b].conj() for a, b in pairwise(edges.tolist())])
        return cls(np.log(edges[:-1] + (counts - 1) / 2), counts, sums / counts[:, None, None])

    def through(self, beams: Complexes) -> "Cells":
        """Of the combinations of the channels that are the rows of `beams`."""
        return Cells(self.places, self.counts, beams @ self.matrices @ adjoint(beams))

    def mean(self, weights: Floats) -> tuple[Complexes, float]:
        """With these weights on the bins of each cell; and how many bins it is worth."""
        shares = weights * self.counts / (weights @ self.counts)
        return np.tensordot(shares, self.matrices, 1), float(1 / np.sum(shares**2 / self.counts))


def adjoint(matrices: Complexes) -> Complexes:
    return matrices.conj().swapaxes(-1, -2)


def graded_edges(first: int, last: int, ratio: float, least: int = 1) -> Integers:
    """Of cells that are `ratio` of their frequency wide, but hold `least` bins or more."""
    knee = int(np.clip(least / ratio, first, last))
    even = np.arange(first, knee + 1, least)
    graded = even[-1] * (1 + ratio) ** np.arange(1, np.log(last / even[-1]) / np.log1p(ratio))
    return np.unique(np.append(even, graded.round().astype(int)))


def leakage(place: float) -> float:
    """What a record's finite length adds to the half-width of a peak there."""
    return float(np.exp(-place) / (2 * np.pi))


def resonance(offsets: Floats, widths: Floats | float) -> Complexes:
    """A mode's response at these distances from its place, up to a power of the frequency. It peaks at 1."""
    return 1 / (1 + 1j * np.sinh(offsets) / widths)


def excess(centres: Complexes, flanks: Complexes) -> tuple[Floats, Complexes]:
    """The beams in which one cross-spectrum most exceeds another, as rows; and the ratios, the largest first.

    Each beam has about the power 1 in `flanks`. Neither depends on the size or the phase of a channel.
    """
    diagonals = flanks * np.eye(flanks.shape[-1])
    whitening = np.linalg.inv(np.linalg.cholesky(flanks + _DEEPEST_NULL * diagonals))
    ratios, vectors = np.linalg.eigh(whitening @ centres @ adjoint(whitening))
    return ratios[..., ::-1], adjoint(vectors[..., ::-1]) @ whitening


def chance_excess(channels: int, centre_bins: ArrayLike, flank_bins: ArrayLike) -> Floats:
    """A ratio that noise seldom passes: the edge of Wachter's (1980) law, with a margin for its tail."""
    size = (np.sqrt(channels) + 0.8) ** 2
    centre, flank = size / np.asarray(centre_bins), np.minimum(size / np.asarray(flank_bins), 0.7)
    return ((1 + np.sqrt(centre + flank - centre * flank)) / (1 - flank)) ** 2
