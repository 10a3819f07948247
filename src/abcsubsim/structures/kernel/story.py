"""One story under a law, as the parts that a kernel is made of."""

from functools import cache
from typing import NamedTuple

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.structures.kernel import layout as at
from abcsubsim.structures.lanes import WIDTH, Lanes, Part, Pointer, part, put, rare_part
from abcsubsim.structures.law import DRIFT, DRIFT_RATE, Law

# A pointer to a story is this far into its memory, at the law's first row.
ORIGIN = at.ROWS * WIDTH
# The capacity of a law's memory at first. A draw that needs more is run again.
FIRST_CAPACITY = 128


@rare_part
def aligned_empty(doubles: int) -> Floats:
    """Memory whose rows do not straddle cache lines."""
    padded = np.empty(doubles + WIDTH)
    skip = -(np.int64(padded.ctypes.data) // 8) % WIDTH
    return padded[skip : skip + doubles]


class Story(NamedTuple):
    size: int
    """In doubles."""
    start: Part
    """(cell, the law's parameters, tables, memory, offset): put one lane at rest."""
    move: Part
    """(story, drift, rate, memory, capacity)"""
    force: Part
    """(story, memory)"""


@cache
def story_of(law: Law) -> Story:
    rows, parameter_rows, start_law, move_law = law.rows, len(law.parameters), law.start, law.move

    @part
    def start(cell: Pointer, parameters: Pointer, tables: Pointer, memory: Pointer, offset: int) -> None:
        for row in range(-at.ROWS, rows):
            cell[row * WIDTH] = parameters[row] if 0 <= row < parameter_rows else 0.0
        start_law(cell, tables, memory, offset)

    @part
    def move(story: Pointer, drift: Lanes, rate: Lanes, memory: Pointer, capacity: int) -> None:
        move_law(story, drift, rate, memory, capacity)
        put(story, DRIFT, drift)
        put(story, DRIFT_RATE, rate)

    return Story(ORIGIN + rows * WIDTH, start, move, law.force)
