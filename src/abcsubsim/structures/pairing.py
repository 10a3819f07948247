"""Which mode of one set is which of another."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from abcsubsim.arrays import Floats, Integers

# Two modes are as unlike at this ratio of their frequencies as at a modal assurance of 0.7.
_LOG_RATIO, _DISAGREEMENT = 0.15, 0.3
_MOST_UNLIKE = 3.0


def assurance(one: NDArray[Any], other: NDArray[Any]) -> Any:
    """The modal assurance criterion of shapes along the last axis: 1 if they are alike, 0 if orthogonal."""
    sizes = np.sum(np.abs(one) ** 2, axis=-1) * np.sum(np.abs(other) ** 2, axis=-1)
    return np.abs(np.sum(one.conj() * other, axis=-1)) ** 2 / np.maximum(sizes, 1e-300)


def unlikeness(one: Floats, other: Floats) -> Floats:
    """Of each row of `one` with each of `other`. A row is a frequency, and then any values of a shape."""
    one, other = one[..., :, None, :], other[..., None, :, :]
    costs = (np.log(one[..., 0] / other[..., 0]) / _LOG_RATIO) ** 2
    if one.shape[-1] > 2:
        costs += (1 - assurance(one[..., 1:], other[..., 1:])) / _DISAGREEMENT
    return costs


def assigned(costs: Floats) -> tuple[Integers, Integers]:
    """The rows and the columns of the pairs that cost the least in all."""
    from scipy.optimize import linear_sum_assignment  # Slow to import, and most studies have no modes.

    rows, columns = linear_sum_assignment(costs)
    return rows, columns


def matched(one: Floats, other: Floats) -> Sequence[tuple[int, int]]:
    """The rows of two measured sets that are the same mode. Either may have missed some."""
    costs = unlikeness(one, other)
    rows, columns = assigned(np.minimum(costs, _MOST_UNLIKE))
    return [(int(i), int(j)) for i, j in zip(rows, columns, strict=True) if costs[i, j] < _MOST_UNLIKE]
