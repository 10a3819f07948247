"""The extended Masing law.

A branch is the backbone, doubled in size, that starts at the last reversal (rule 1). The reversals are kept
on a stack. A branch that reaches the reversal before its own has closed a loop: both are dropped, and the
branch that the loop interrupted goes on (rule 2). The outermost branch meets the backbone at the mirror image
of its reversal. These events are rare, so they are handled one lane at a time.

Each lane of each story has private memory: its backbone table, then its stack of (drift, force) pairs.
"""

import math

from abcsubsim.structures.kernel import layout as at
from abcsubsim.structures.kernel.backbone import TABLE_SIZE, cubic, interpolate_table, locate, secant_ratio
from abcsubsim.structures.kernel.compiling import part, rare_part
from abcsubsim.structures.kernel.lanes import (
    WIDTH,
    Lanes,
    Pointer,
    bits,
    get,
    get_cubics,
    lane_of,
    lowest_lane,
    magnitude,
    put,
    put_offsets,
    shifted,
)
from abcsubsim.structures.kernel.peaks import overshoot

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
    table = shifted(memory, int(cell[at.TABLE * WIDTH]))
    stack, last = shifted(table, TABLE_SIZE), cell[at.DRIFT * WIDTH]
    cell[at.DRIFT * WIDTH] = drift
    depth, direction = int(cell[at.DEPTH * WIDTH]), cell[at.DIRECTION * WIDTH]
    if depth < 0 or depth == capacity:
        cell[at.DEPTH * WIDTH], cell[at.DIRECTION * WIDTH] = OVERFLOWED, 0.0
        return
    if (drift - last) * direction < 0:
        travel = last - cell[at.ORIGIN_DRIFT * WIDTH]
        ratio = secant_ratio(table, abs(travel) * cell[at.BRANCH_SCALE * WIDTH])
        stack[2 * depth] = last
        stack[2 * depth + 1] = cell[at.ORIGIN_FORCE * WIDTH] + cell[at.STIFFNESS * WIDTH] * travel * ratio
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
def move(
    story: Pointer, turned: int, rates: tuple[Lanes, Lanes], drift: Lanes, memory: Pointer, capacity: int
) -> None:
    """Go to a new drift; in the lanes that have `turned`, by way of the peak between these two rates."""
    direction = get(story, at.DIRECTION)
    reversing = (drift - get(story, at.DRIFT)) * direction < 0.0
    closing = (drift - get(story, at.CLOSING_DRIFT)) * direction > 0.0
    pending = turned | bits(reversing) | bits(closing)
    while pending:
        lane = lowest_lane(pending)
        cell = shifted(story, lane)
        if turned >> lane & 1:
            peak = cell[at.DRIFT * WIDTH] + overshoot(lane_of(rates[0], lane), lane_of(rates[1], lane))
            _change_branch(cell, peak, memory, capacity)
        _change_branch(cell, lane_of(drift, lane), memory, capacity)
        pending &= pending - 1
    offset, within = locate(magnitude(drift - get(story, at.ORIGIN_DRIFT)) * get(story, at.BRANCH_SCALE))
    put_offsets(story, at.CELL, get(story, at.TABLE) + offset)
    put(story, at.WITHIN_CELL, within)


@part
def force(story: Pointer, memory: Pointer) -> Lanes:
    ratio = cubic(get_cubics(memory, story, at.CELL), get(story, at.WITHIN_CELL))
    travel = get(story, at.DRIFT) - get(story, at.ORIGIN_DRIFT)
    return get(story, at.ORIGIN_FORCE) + get(story, at.STIFFNESS) * travel * ratio
