"""Where the cycles and the first excursions of a path lie, and the energy of each cycle."""

from collections.abc import Iterator

import numpy as np

from abcsubsim.arrays import Floats, Integers
from abcsubsim.cyclic.path import turning_rows

LEAST_SWING = 0.02
"""Of the peak displacement."""
SAME_AMPLITUDE = 1.05


def peak_rows(displacements: Floats) -> Integers:
    """With the first row, and the last extreme."""
    return turning_rows(displacements, LEAST_SWING * np.abs(displacements).max())


def first_excursions(displacements: Floats, sign: int) -> Iterator[tuple[int, int]]:
    """The first and last row of each branch that goes clearly further to that side than any such before."""
    peaks, x, reach = peak_rows(displacements), sign * displacements, 0.0
    for start, peak in zip(peaks[:-1], peaks[1:], strict=True):
        if x[peak] > max(SAME_AMPLITUDE * reach, x[start]):
            yield int(start), int(peak)
            reach = x[peak]


def backbone_rows(displacements: Floats) -> Integers:
    """The peaks of first excursions, and the whole first loading, in order of displacement."""
    rows = [
        row
        for sign in (1, -1)
        for start, peak in first_excursions(displacements, sign)
        for row in ([peak] if start else np.flatnonzero(sign * displacements[: peak + 1] > 0))
    ]
    return np.array(sorted(rows, key=displacements.__getitem__), dtype=np.int64)


def cycle_ends(displacements: Floats) -> Floats:
    """As rows with a fraction. A cycle has two peaks, and ends where the path next passes nearest to zero."""
    peaks, ends = peak_rows(displacements), []
    for first, last in zip(peaks[2::2], [*peaks[3::2], len(displacements) - 1], strict=False):
        leg = displacements[first : last + 1] * np.sign(displacements[last] - displacements[first])
        ends.append(first + np.interp(0, np.maximum.accumulate(leg), np.arange(len(leg))))
    return np.array(ends or [len(displacements) - 1.0])


def cycle_energies(displacements: Floats, forces: Floats) -> Floats:
    """(..., cycles) from forces (..., rows): the work done in each."""
    steps, ends = np.diff(displacements), cycle_ends(displacements)
    work = np.cumsum((forces[..., 1:] + forces[..., :-1]) / 2 * steps, axis=-1)
    rows = np.minimum(ends.astype(int), len(steps) - 1)
    left, rise = rows + 1 - ends, forces[..., rows + 1] - forces[..., rows]
    beyond = left * steps[rows] * (forces[..., rows + 1] - rise * left / 2)
    return np.diff(work[..., rows] - beyond, prepend=0, axis=-1)
