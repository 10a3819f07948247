"""What engineers read off a loop: its backbone, and the energy of each cycle."""

import numpy as np

from abcsubsim.arrays import Floats, Integers
from abcsubsim.cyclic.path import turning_rows

_LEAST_SWING = 0.02
_BACKBONE_GROWTH = 1.05


def backbone_rows(displacements: Floats) -> Integers:
    """The peaks of first excursions and the way to each, where it is new, in order of displacement."""
    rows = []
    peaks = turning_rows(displacements, _LEAST_SWING * np.abs(displacements).max())[1:]
    for sign in (1, -1):
        reach, x = 0.0, sign * displacements
        for row in peaks[x[peaks] > 0]:
            if x[row] > _BACKBONE_GROWTH * reach:
                # The first loading has no earlier peak to stand for it.
                rows += [row] if row != peaks[0] else list(np.flatnonzero(x[: row + 1] > 0))
                reach = x[row]
    return np.array(sorted(rows, key=displacements.__getitem__), dtype=np.int64)


def cycle_energies(displacements: Floats, forces: Floats) -> Floats:
    """(..., cycles) from forces (..., rows): the work from one peak to the next on the same side.

    The first cycle takes in the first loading, and the last whatever follows its peak.
    """
    peaks = turning_rows(displacements, _LEAST_SWING * np.abs(displacements).max())
    work = (forces[..., 1:] + forces[..., :-1]) / 2 * np.diff(displacements)
    return np.add.reduceat(work, np.append(0, peaks[3:-2:2]), axis=-1)
