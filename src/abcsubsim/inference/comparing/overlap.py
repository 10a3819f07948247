"""Which replicates found which parts of a posterior, judged from their samples alone.

The mean of the replicates' evidences is too low if each lacks a mode that another found. So each part counts
with the mean of only those replicates that have samples in it.
"""

from collections.abc import Sequence

import numpy as np

from abcsubsim.arrays import Floats

# Among this many neighbours for each replicate, one that covers the place is absent once in 3,000 times.
_NEIGHBOURS = 8
_POOL, _LEAST_A_RUN, _SCREENED, _BLOCK = 6000, 200, 60, 500


def finders(samples: Sequence[Floats]) -> list[Floats]:
    """For each sample of each replicate: how many replicates have samples around it."""
    count = len(samples)
    everywhere = [np.full(len(each), float(count)) for each in samples]
    if count == 1 or not samples[0].shape[1]:
        return everywhere
    # Whole samples repeat, where their weights were large. As neighbours they count once.
    distinct = [each[np.sort(np.unique(each, axis=0, return_index=True)[1])] for each in samples]
    size = min(max(_POOL // count, _LEAST_A_RUN), *map(len, distinct))
    if size < _LEAST_A_RUN:
        return everywhere
    pool = np.concatenate([each[:size] for each in distinct])
    centre, spread = pool.mean(axis=0), pool.std(axis=0) + 1e-300
    pool, homes = (pool - centre) / spread, np.repeat(np.arange(count), size)
    squares = np.einsum("ij,ij->i", pool, pool)

    def count_around(points: Floats, home: int) -> Floats:
        seen = np.zeros((len(points), count), dtype=bool)
        seen[:, home] = True
        for first in range(0, len(points), _BLOCK):
            distances = squares - 2 * ((points[first : first + _BLOCK] - centre) / spread) @ pool.T
            nearest = np.argpartition(distances, _NEIGHBOURS * count, axis=1)[:, : _NEIGHBOURS * count]
            seen[first + np.arange(len(nearest))[:, None], homes[nearest]] = True
        return seen.sum(axis=1).astype(float)

    screened = np.concatenate([count_around(each[:_SCREENED], home) for home, each in enumerate(samples)])
    if np.mean(count / screened) < 1.01:
        return everywhere
    return [count_around(each, home) for home, each in enumerate(samples)]
