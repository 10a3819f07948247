"""The extended Masing law.

A branch is the backbone, doubled in size, that starts at the last reversal (rule 1). The reversals are kept
on a stack. A branch that reaches the reversal before its own has closed a loop: both are dropped, and the
branch that the loop interrupted goes on (rule 2). The outermost branch meets the backbone at the mirror image
of its reversal. These events are rare, so they are handled one lane at a time.

Each lane of each story has private memory: its backbone table, then its stack of (drift, force) pairs.
"""

import math

from abcsubsim.structures.kernel import layout as at
from abcsubsim.structures.kernel.backbone import TABLE_SIZE, interpolate_table, secant_ratio
from abcsubsim.structures.kernel.compiling import part, rare_part
from abcsubsim.structures.kernel.lanes import (
    WIDTH,
    Lanes,
    Pointer,
    bits,
    get,
    lane_of,
    lowest_lane,
    magnitude,
    put,
    shifted,
)

OVERFLOWED = -1.0


@part
def private_size(capacity: int) -> int:
    return TABLE_SIZE + 2 * capacity


@rare_part
def start(cell: Pointer, tables: Pointer, memory: Pointer, offset: int) -> None:
    """Put one lane at rest on its backbone. `cell` points at that lane of the story's first row."""
    interpolate_table(tables, cell[at.EXPONENT * WIDTH], shifted(memory, offset))
    cell[at.TABLE * WIDTH] = offset
    cell[at.DIRECTION * WIDTH] = 1.0
    cell[at.CLOSING_DRIFT * WIDTH] = math.inf
    cell[at.BRANCH_SCALE * WIDTH] = cell[at.STIFFNESS * WIDTH] / cell[at.STRENGTH * WIDTH]


@part
def _change_branch(cell: Pointer, drift: float, memory: Pointer, capacity: int) -> None:
    stack = shifted(memory, int(cell[at.TABLE * WIDTH]) + TABLE_SIZE)
    depth, direction = int(cell[at.DEPTH * WIDTH]), cell[at.DIRECTION * WIDTH]
    if depth < 0 or depth == capacity:
        cell[at.DEPTH * WIDTH], cell[at.DIRECTION * WIDTH] = OVERFLOWED, 0.0
        return
    if (drift - cell[at.DRIFT * WIDTH]) * direction < 0:
        stack[2 * depth], stack[2 * depth + 1] = cell[at.DRIFT * WIDTH], cell[at.FORCE * WIDTH]
        depth, direction = depth + 1, -direction
    closing = 0.0
    while depth > 0:
        closing = stack[2 * (depth - 2)] if depth > 1 else -stack[0]
        if (drift - closing) * direction <= 0:
            break
        depth = max(depth - 2, 0)
    scale = cell[at.STIFFNESS * WIDTH] / cell[at.STRENGTH * WIDTH]
    cell[at.DEPTH * WIDTH], cell[at.DIRECTION * WIDTH] = depth, direction
    cell[at.ORIGIN_DRIFT * WIDTH] = stack[2 * depth - 2] if depth else 0.0
    cell[at.ORIGIN_FORCE * WIDTH] = stack[2 * depth - 1] if depth else 0.0
    cell[at.CLOSING_DRIFT * WIDTH] = closing if depth else direction * math.inf
    cell[at.BRANCH_SCALE * WIDTH] = scale / 2 if depth else scale


@part
def force(story: Pointer, drift: Lanes, memory: Pointer, capacity: int) -> Lanes:
    direction = get(story, at.DIRECTION)
    reversing = (drift - get(story, at.DRIFT)) * direction < 0.0
    closing = (drift - get(story, at.CLOSING_DRIFT)) * direction > 0.0
    pending = bits(reversing) | bits(closing)
    while pending:
        lane = lowest_lane(pending)
        _change_branch(shifted(story, lane), lane_of(drift, lane), memory, capacity)
        pending &= pending - 1
    travel = drift - get(story, at.ORIGIN_DRIFT)
    ratio = secant_ratio(memory, get(story, at.TABLE), magnitude(travel) * get(story, at.BRANCH_SCALE))
    result = get(story, at.ORIGIN_FORCE) + get(story, at.STIFFNESS) * travel * ratio
    put(story, at.FORCE, result)
    return result
