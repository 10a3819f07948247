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
    """(..., cycles) from forces (..., rows): the work done, from where each cycle passes nearest to zero."""
    peaks = turning_rows(displacements, _LEAST_SWING * np.abs(displacements).max())
    work = (forces[..., 1:] + forces[..., :-1]) / 2 * np.diff(displacements)
    outward = zip(peaks[2:-2:2], peaks[3:-1:2], strict=True)
    starts = [first + int(np.abs(displacements[first:last]).argmin()) for first, last in outward]
    return np.add.reduceat(work, [0, *starts], axis=-1)
