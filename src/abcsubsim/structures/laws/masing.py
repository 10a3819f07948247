"""The extended Masing law.

A branch is the backbone, doubled in size, that starts at the last reversal (rule 1). The reversals are kept
on a stack. A branch that reaches the reversal before its own has closed a loop: both are dropped, and the
branch that the loop interrupted goes on (rule 2). The outermost branch meets the backbone at the mirror image
of its reversal. These events are rare, so they are handled one lane at a time.

With u = k·x/r_u and f = r/r_u, the backbone is df/du = 1 − f^α. A table holds the secant ratio f/u as cubics
in t = √(u/(u + KNEE)). That maps every drift into [0, 1), and smooths the u^α term at the origin.

Each lane of each story has private memory: its backbone table, then its stack of (drift, force) pairs.
"""

import math
from collections.abc import Mapping
from functools import cache

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.findings import Finding, Gravity
from abcsubsim.structures.lanes import (
    WIDTH,
    Lanes,
    Pointer,
    at_most,
    bits,
    cubic,
    floor,
    get,
    get_cubics,
    lane_of,
    lowest_lane,
    magnitude,
    part,
    put,
    put_offsets,
    rare_part,
    root,
    shifted,
)
from abcsubsim.structures.law import (
    DRIFT,
    DRIFT_RATE,
    MEMORY_FULL,
    OUTCOME,
    Law,
    Parameter,
    between,
    overshoot,
)

STIFFNESS, STRENGTH, EXPONENT = range(3)
# The current branch, and its place in the table.
DIRECTION, ORIGIN_DRIFT, ORIGIN_FORCE, CLOSING_DRIFT, BRANCH_SCALE, TABLE, DEPTH = range(3, 10)
CELL, WITHIN_CELL = range(10, 12)

KNEE = 3.0
CELLS = 256
TABLE_SIZE = 4 * CELLS
_LAST_PLACE = CELLS - 1e-9

# An exponent outside this range is treated as the nearer end of it.
LOWEST_EXPONENT, HIGHEST_EXPONENT = 0.02, 500.0
_SPACING = 0.06
_FIRST = math.log(LOWEST_EXPONENT) - _SPACING
_EXPONENTS = math.ceil((math.log(HIGHEST_EXPONENT) - _FIRST) / _SPACING) + 3


def _normalised_drift(t: Floats) -> tuple[Floats, Floats]:
    """u and du/dt."""
    return KNEE * t**2 / (1 - t**2), 2 * KNEE * t / (1 - t**2) ** 2


def _normalised_forces(exponents: Floats) -> Floats:
    """f at the inner nodes, by Runge-Kutta on s = −ln(1 − f), in which saturation is not stiff."""
    step = 1 / CELLS
    _, stretch = _normalised_drift(np.arange(2 * CELLS) * step / 2)

    def slope(s: Floats, half_node: int) -> Floats:
        remainder = np.exp(-np.clip(s, 1e-15, 40))
        return -np.expm1(exponents * np.log1p(-remainder)) / remainder * stretch[half_node]

    s = np.zeros((CELLS, len(exponents)))
    for node in range(CELLS - 1):
        k1 = slope(s[node], 2 * node)
        k2 = slope(s[node] + step / 2 * k1, 2 * node + 1)
        k3 = slope(s[node] + step / 2 * k2, 2 * node + 1)
        k4 = slope(s[node] + step * k3, 2 * node + 2)
        s[node + 1] = s[node] + step / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
    return -np.expm1(-s[1:].T)


@cache
def backbone_tables() -> Floats:
    """(exponents, TABLE_SIZE): Hermite cubics for exponents evenly spaced in their logarithm."""
    exponents = np.exp(_FIRST + _SPACING * np.arange(_EXPONENTS))
    force = _normalised_forces(exponents)
    drift, stretch = _normalised_drift(np.arange(1, CELLS) / CELLS)
    value, slope = np.empty((2, _EXPONENTS, CELLS + 1))
    value[:, 0], value[:, 1:-1], value[:, -1] = 1, force / drift, 0
    slope[:, 1:-1] = (1 - force ** exponents[:, None] - force / drift) / drift * stretch / CELLS
    slope[:, 0] = 2 * (value[:, 1] - 1) - slope[:, 1]  # The true slope is infinite for α < 1/2.
    slope[:, -1] = -2 / KNEE / CELLS
    rise, left, right = np.diff(value), slope[:, :-1], slope[:, 1:]
    cubics = np.stack([value[:, :-1], left, 3 * rise - 2 * left - right, left + right - 2 * rise], axis=-1)
    return cubics.reshape(_EXPONENTS, TABLE_SIZE)


@rare_part
def interpolate_table(tables: Pointer, exponent: float, table: Pointer) -> None:
    """Fill `table` for one exponent from its four neighbours in `backbone_tables`."""
    held = min(exponent, HIGHEST_EXPONENT) if exponent > LOWEST_EXPONENT else LOWEST_EXPONENT
    place = (math.log(held) - _FIRST) / _SPACING
    below = max(int(place), 1)
    x = place - below
    near = shifted(tables, (below - 1) * TABLE_SIZE)
    w0, w1 = -x * (x - 1) * (x - 2) / 6, (x + 1) * (x - 1) * (x - 2) / 2
    w2, w3 = -(x + 1) * x * (x - 2) / 2, (x + 1) * x * (x - 1) / 6
    rows = TABLE_SIZE // WIDTH
    for row in range(rows):
        lower = w0 * get(near, row) + w1 * get(near, rows + row)
        put(table, row, lower + w2 * get(near, 2 * rows + row) + w3 * get(near, 3 * rows + row))


@part
def locate(drift: Lanes) -> tuple[Lanes, Lanes]:
    """The offset of the cubic for a normalised drift u ≥ 0, and the place in it. Even a NaN stays inside."""
    place = at_most(root(drift / (drift + KNEE)) * CELLS, _LAST_PLACE)
    cell = floor(place)
    return 4.0 * cell, place - cell


@part
def secant_ratio(table: Pointer, drift: float) -> float:
    """f/u for one lane."""
    place = math.sqrt(drift / (drift + KNEE)) * CELLS
    place = place if place < _LAST_PLACE else _LAST_PLACE
    c, x = shifted(table, 4 * int(place)), place - int(place)
    return cubic((c[0], c[1], c[2], c[3]), x)


@rare_part
def _start(cell: Pointer, tables: Pointer, memory: Pointer, offset: int) -> None:
    """Put one lane at rest on its backbone. `cell` points at that lane of the story's first row."""
    interpolate_table(tables, cell[EXPONENT * WIDTH], shifted(memory, offset))
    cell[TABLE * WIDTH] = offset
    cell[DIRECTION * WIDTH] = 1.0
    cell[CLOSING_DRIFT * WIDTH] = math.inf
    cell[BRANCH_SCALE * WIDTH] = cell[STIFFNESS * WIDTH] / cell[STRENGTH * WIDTH]


@part
def _change_branch(cell: Pointer, drift: float, memory: Pointer, capacity: int) -> None:
    table = shifted(memory, int(cell[TABLE * WIDTH]))
    stack, last = shifted(table, TABLE_SIZE), cell[DRIFT * WIDTH]
    cell[DRIFT * WIDTH] = drift
    depth, direction = int(cell[DEPTH * WIDTH]), cell[DIRECTION * WIDTH]
    if depth == capacity:
        cell[OUTCOME * WIDTH], cell[DIRECTION * WIDTH] = MEMORY_FULL, 0.0
        return
    if (drift - last) * direction < 0:
        travel = last - cell[ORIGIN_DRIFT * WIDTH]
        ratio = secant_ratio(table, abs(travel) * cell[BRANCH_SCALE * WIDTH])
        stack[2 * depth] = last
        stack[2 * depth + 1] = cell[ORIGIN_FORCE * WIDTH] + cell[STIFFNESS * WIDTH] * travel * ratio
        depth, direction = depth + 1, -direction
    closing = 0.0
    while depth > 0:
        closing = stack[2 * (depth - 2)] if depth > 1 else -stack[0]
        if (drift - closing) * direction <= 0:
            break
        depth = max(depth - 2, 0)
    scale = cell[STIFFNESS * WIDTH] / cell[STRENGTH * WIDTH]
    cell[DEPTH * WIDTH], cell[DIRECTION * WIDTH] = depth, direction
    cell[ORIGIN_DRIFT * WIDTH] = stack[2 * depth - 2] if depth else 0.0
    cell[ORIGIN_FORCE * WIDTH] = stack[2 * depth - 1] if depth else 0.0
    cell[CLOSING_DRIFT * WIDTH] = closing if depth else direction * math.inf
    cell[BRANCH_SCALE * WIDTH] = scale / 2 if depth else scale


@part
def _move(story: Pointer, drift: Lanes, rate: Lanes, memory: Pointer, capacity: int) -> None:
    """Go to a new drift, by way of the peak in the lanes that have turned."""
    rate_before = get(story, DRIFT_RATE)
    turned = bits(rate * rate_before < 0.0)
    direction = get(story, DIRECTION)
    reversing = (drift - get(story, DRIFT)) * direction < 0.0
    closing = (drift - get(story, CLOSING_DRIFT)) * direction > 0.0
    pending = turned | bits(reversing) | bits(closing)
    while pending:
        lane = lowest_lane(pending)
        cell = shifted(story, lane)
        if turned >> lane & 1:
            peak = cell[DRIFT * WIDTH] + overshoot(lane_of(rate_before, lane), lane_of(rate, lane))
            _change_branch(cell, peak, memory, capacity)
        _change_branch(cell, lane_of(drift, lane), memory, capacity)
        pending &= pending - 1
    offset, within = locate(magnitude(drift - get(story, ORIGIN_DRIFT)) * get(story, BRANCH_SCALE))
    put_offsets(story, CELL, get(story, TABLE) + offset)
    put(story, WITHIN_CELL, within)


@part
def _force(story: Pointer, memory: Pointer) -> Lanes:
    ratio = cubic(get_cubics(memory, story, CELL), get(story, WITHIN_CELL))
    travel = get(story, DRIFT) - get(story, ORIGIN_DRIFT)
    return get(story, ORIGIN_FORCE) + get(story, STIFFNESS) * travel * ratio


_BEYOND_THE_TABLE = Finding(
    "masing_exponent",
    Gravity.CAUTION,
    "The posterior reaches Masing exponents outside {low:g} to {high:g}, which are simulated as the nearer "
    "of the two. Keep the exponent between them.",
).of(low=LOWEST_EXPONENT, high=HIGHEST_EXPONENT)


def _findings(values: Mapping[str, Floats]) -> list[Finding]:
    outside = (values["exponent"] < LOWEST_EXPONENT) | (values["exponent"] > HIGHEST_EXPONENT)
    return [_BEYOND_THE_TABLE] if outside.any(axis=1).mean() >= 0.01 else []


LAW = Law(
    __file__,
    parameters={
        "stiffness": Parameter("N/m", allows_low=False, symbol="k"),
        "strength": Parameter("N", allows_low=False, symbol="r_u"),
        "exponent": Parameter("", allows_low=False, symbol="α"),
    },
    formula="dr/dx = k(1 − |r/r_u|^α) on first loading, then the extended Masing rules",
    example={"stiffness": 100, "strength": 1, "exponent": 4},
    priors=lambda data: {
        "stiffness": between(data.stiffness / 5, 5 * data.stiffness),
        "strength": between(data.force / 3, 10 * data.force),
        "exponent": between(0.2, 10),
    },
    findings=_findings,
    rows=12,
    force=_force,
    move=_move,
    start=_start,
    tables=backbone_tables,
    memory=lambda capacity: TABLE_SIZE + 2 * capacity,
)
