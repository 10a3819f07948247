"""One story under a law, as the parts that a kernel is made of."""

from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.structures.kernel import layout as at
from abcsubsim.structures.lanes import WIDTH, Lanes, Part, Pointer, part, put, rare_part, shifted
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
def tables_of(*laws: Law) -> Floats:
    return np.concatenate([law.tables().ravel() for law in laws])


def by_kind(parts: Sequence[Part], place: int, kind: int = 0) -> Part:
    """The part of whichever law is named at this place of its first argument. One law needs no test."""
    if len(parts) == 1:
        return parts[0]
    first, others = parts[0], by_kind(parts[1:], place, kind + 1)

    @part
    def chosen(pointer: Pointer, *arguments: Any) -> Any:
        if pointer[place] == kind:
            return first(pointer, *arguments)
        return others(pointer, *arguments)

    return chosen


def _start_of(law: Law, first_table: int) -> Part:
    rows, parameter_rows, start_law = law.rows, len(law.parameters), law.start

    @part
    def start(cell: Pointer, parameters: Pointer, tables: Pointer, memory: Pointer, offset: int) -> None:
        for row in range(-at.ROWS, rows):
            if row != at.KIND_ROW:
                cell[row * WIDTH] = parameters[row] if 0 <= row < parameter_rows else 0.0
        start_law(cell, shifted(tables, first_table), memory, offset)

    return start


@cache
def story_of(*laws: Law) -> Story:
    """With several laws, the row KIND_ROW must say which one a story has, before it is started."""
    first_tables = np.cumsum([0, *(law.tables().size for law in laws[:-1])]).tolist()
    start = by_kind(list(map(_start_of, laws, first_tables)), at.KIND_ROW * WIDTH)
    move_law = by_kind([law.move for law in laws], at.KIND_ROW * WIDTH)

    @part
    def move(story: Pointer, drift: Lanes, rate: Lanes, memory: Pointer, capacity: int) -> None:
        move_law(story, drift, rate, memory, capacity)
        put(story, DRIFT, drift)
        put(story, DRIFT_RATE, rate)

    force = by_kind([law.force for law in laws], at.KIND_ROW * WIDTH)
    return Story(ORIGIN + max(law.rows for law in laws) * WIDTH, start, move, force)
