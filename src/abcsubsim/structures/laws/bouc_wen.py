"""The Bouc-Wen law: dz = dx·[1 − |z/z_y|^n·(β·sgn(z·dx) + 1 − β)].

Take z and the distance s in units of z_y, signed so that the motion is forwards. Then every branch lies on
one curve z(s) through the origin, with dz/ds = 1 − c|z|^n: c is 1 on the loading side, s > 0, and 1 − 2β on
the unloading side. So the equation is solved once for each draw, and a move of any length is one look-up. A
reversal changes the sign of z, and finds that point of the curve.

Each lane of each story has private memory: for each side, cubics for the secant ratio z/s; then for each
side, |z| at the nodes. Nodes lie at |s| = STRAIGHT + SPACING·k², which smooths the |s|^n term at the origin.
"""

import math
from collections.abc import Mapping

from abcsubsim.arrays import Floats
from abcsubsim.findings import Finding, Gravity
from abcsubsim.structures.lanes import (
    WIDTH,
    Lanes,
    Pointer,
    at_least,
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
    power,
    put,
    put_offsets,
    rare_part,
    root,
    shifted,
    spread,
    where,
)
from abcsubsim.structures.law import DRIFT, DRIFT_RATE, Law, Parameter, between, overshoot
from abcsubsim.structures.laws import bilinear

STIFFNESS, POST_YIELD, YIELD, EXPONENT, BETA = range(5)
# The curve: where it starts to bend, and where loading has saturated.
TABLE, IS_TABULATED, STRAIGHT, SATURATED = range(5, 9)
# Two rows each, for the loading and the unloading side. DENSITY is 1/SPACING.
SPACING, DENSITY = 9, 11
# The branch, on which s = (x − ORIGIN)·SCALE and SIZE = 1/SCALE; and the place on it.
ORIGIN, SCALE, SIZE, SECANT_DRIFT, CELL, WITHIN_CELL = range(13, 19)

Sides = tuple[Lanes, Lanes]
"""Loading and unloading. They are solved in step, so that the processor overlaps them."""

CELLS = 64  # One bit each of an integer, in `_distance_to`.
_SIDE, _NODES = 4 * CELLS, 8 * CELLS
_LAST_PLACE = CELLS - 1e-9
# The curve is straight while −ln |z|^n is above the first, and flat once −ln(1 − |z|^n) is above the second.
_STRAIGHT_DEPTH, _FLAT_DEPTH = 11.0, 13.0
LOWEST_EXPONENT, _HIGHEST_EXPONENT = 0.02, 1e9


@rare_part
def _start(cell: Pointer, tables: Pointer, memory: Pointer, offset: int) -> None:
    n = min(max(cell[EXPONENT * WIDTH], LOWEST_EXPONENT), _HIGHEST_EXPONENT)
    room, size = max(2 * cell[BETA * WIDTH], math.exp(-_FLAT_DEPTH)), max(cell[YIELD * WIDTH], 1e-100)
    straight, saturated = max(1 - _STRAIGHT_DEPTH / n, 0.0), 1 + _FLAT_DEPTH / n
    # Two bounds on the distance that it takes to unload from z = 1.
    unloaded = min(1 + (1 / room - 1) / (n + 1), 1 + max(-math.log(room), 0.0) / n)
    cell[EXPONENT * WIDTH], cell[TABLE * WIDTH] = n, offset
    cell[STRAIGHT * WIDTH], cell[SATURATED * WIDTH] = straight, saturated
    for side, end in enumerate((saturated, unloaded)):
        cell[(SPACING + side) * WIDTH] = (end - straight) / CELLS**2
        cell[(DENSITY + side) * WIDTH] = CELLS**2 / (end - straight)
    cell[SCALE * WIDTH], cell[SIZE * WIDTH] = 1 / size, size


@part
def _ahead(z: Sides, slope: Sides, stride: Sides, share: float) -> Sides:
    return z[0] + share * stride[0] * slope[0], z[1] + share * stride[1] * slope[1]


@part
def _slope(story: Pointer, z: Sides) -> Sides:
    n = get(story, EXPONENT)
    return 1.0 - power(z[0], n), 1.0 - (1.0 - 2.0 * get(story, BETA)) * power(z[1], n)


@part
def _runge_kutta(story: Pointer, z: Sides, k1: Sides, spacings: float) -> tuple[Sides, Sides]:
    """|z| and its slope after a stride of this many spacings."""
    stride = (get(story, SPACING) * spacings, get(story, SPACING + 1) * spacings)
    k2 = _slope(story, _ahead(z, k1, stride, 0.5))
    k3 = _slope(story, _ahead(z, k2, stride, 0.5))
    k4 = _slope(story, _ahead(z, k3, stride, 1.0))
    for slope, share in ((k1, 1 / 6), (k2, 1 / 3), (k3, 1 / 3), (k4, 1 / 6)):
        z = _ahead(z, slope, stride, share)
    return z, _slope(story, z)


@part
def _store_cell(
    story: Pointer, memory: Pointer, side: int, cell: int, left: tuple[Lanes, Lanes], z: Lanes, slope: Lanes
) -> tuple[Lanes, Lanes]:
    """Takes the secant ratio and its slope at the cell's left node, and gives those at its right."""
    (ratio_before, bend_before), spacing = left, get(story, SPACING + side)
    per_distance = 1.0 / (get(story, STRAIGHT) + spacing * (cell + 1) ** 2)
    ratio = z * per_distance
    rise, bend = ratio - ratio_before, (slope - ratio) * per_distance * spacing * (2 * cell + 2)
    if not cell:
        bend_before = 2.0 * rise - bend  # The true one is infinite for n < 1/2.
    square, cube = 3.0 * rise - 2.0 * bend_before - bend, bend_before + bend - 2.0 * rise
    for lane in range(WIDTH):
        table = shifted(memory, int(story[TABLE * WIDTH + lane]))
        own = shifted(table, side * _SIDE + 4 * cell)
        own[0], own[1] = lane_of(ratio_before, lane), lane_of(bend_before, lane)
        own[2], own[3] = lane_of(square, lane), lane_of(cube, lane)
        table[_NODES + side * CELLS + cell] = lane_of(z, lane)
    return ratio, bend


@rare_part
def _tabulate(story: Pointer, memory: Pointer) -> None:
    z, slope = (get(story, STRAIGHT), get(story, STRAIGHT)), (spread(1.0), spread(1.0))
    # |z|^n is not smooth at 0, so the strides start short.
    for spacings in (1 / 32, 1 / 32, 1 / 16, 1 / 8, 1 / 4):
        z, slope = _runge_kutta(story, z, slope, spacings)
    loading = unloading = (spread(1.0), spread(0.0))
    for cell in range(CELLS):
        z, slope = _runge_kutta(story, z, slope, 2 * cell + 1 if cell else 1 / 2)
        loading = _store_cell(story, memory, 0, cell, loading, z[0], slope[0])
        unloading = _store_cell(story, memory, 1, cell, unloading, z[1], slope[1])
    put(story, IS_TABULATED, spread(1.0))


@part
def _distance_to(cell: Pointer, table: Pointer, side: int, z: float) -> float:
    """|s| for this |z|: the first node beyond it, then Newton's rule within that cubic."""
    straight, spacing = cell[STRAIGHT * WIDTH], cell[(SPACING + side) * WIDTH]
    if z <= straight or (side and cell[BETA * WIDTH] == 0.5):
        return z
    ends, beyond = shifted(table, _NODES + side * CELLS), -1 << (CELLS - 1)
    for row in range(CELLS // WIDTH):
        beyond |= bits(get(ends, row) >= z) << row * WIDTH
    k = lowest_lane(beyond)
    c, low = shifted(table, side * _SIDE + 4 * k), ends[k - 1] if k else straight
    x = math.sqrt(k * k + (2 * k + 1) * _within_cell((z - low) / (ends[k] - low))) - k
    for _ in range(2):  # With one, thousands of small reversals would add up to an error.
        s, ratio = straight + spacing * (k + x) ** 2, cubic((c[0], c[1], c[2], c[3]), x)
        slope = 2 * spacing * (k + x) * ratio + s * (c[1] + x * (2 * c[2] + 3 * x * c[3]))
        x = _within_cell(x - (s * ratio - z) / slope)
    return straight + spacing * (k + x) ** 2


@part
def _within_cell(x: float) -> float:
    return lane_of(at_most(at_least(x, 0.0), 1.0), 0)


@part
def _go_to(cell: Pointer, drift: float, memory: Pointer) -> None:
    """Move one lane, and start a new branch if that reverses it."""
    last, scale = cell[DRIFT * WIDTH], cell[SCALE * WIDTH]
    cell[DRIFT * WIDTH] = drift
    if not (drift - last) * scale < 0:
        return
    s, table = (last - cell[ORIGIN * WIDTH]) * scale, shifted(memory, int(cell[TABLE * WIDTH]))
    side, s = int(s < 0), abs(min(s, cell[SATURATED * WIDTH]))
    place = math.sqrt(max(s - cell[STRAIGHT * WIDTH], 0.0) * cell[(DENSITY + side) * WIDTH])
    place = place if place < _LAST_PLACE else _LAST_PLACE
    c = shifted(table, side * _SIDE + 4 * int(place))
    s = _distance_to(cell, table, 1 - side, s * cubic((c[0], c[1], c[2], c[3]), place - int(place)))
    cell[ORIGIN * WIDTH] = last + (s if side else -s) * cell[SIZE * WIDTH]
    cell[SCALE * WIDTH], cell[SIZE * WIDTH] = -scale, -cell[SIZE * WIDTH]


@part
def _move(story: Pointer, drift: Lanes, rate: Lanes, memory: Pointer, capacity: int) -> None:
    if not story[IS_TABULATED * WIDTH]:
        _tabulate(story, memory)  # Here, and not in `_start`, all the lanes can do it at once.
    rate_before = get(story, DRIFT_RATE)
    turned = bits(rate * rate_before < 0.0)
    pending = turned | bits((drift - get(story, DRIFT)) * get(story, SCALE) < 0.0)
    while pending:
        lane = lowest_lane(pending)
        cell = shifted(story, lane)
        if turned >> lane & 1:
            _go_to(
                cell, cell[DRIFT * WIDTH] + overshoot(lane_of(rate_before, lane), lane_of(rate, lane)), memory
            )
        _go_to(cell, lane_of(drift, lane), memory)
        pending &= pending - 1
    s = at_most((drift - get(story, ORIGIN)) * get(story, SCALE), get(story, SATURATED))
    density = where(s < 0.0, get(story, DENSITY + 1), get(story, DENSITY))
    place = at_most(root(at_least(magnitude(s) - get(story, STRAIGHT), 0.0) * density), _LAST_PLACE)
    put_offsets(story, CELL, get(story, TABLE) + where(s < 0.0, _SIDE, 0) + 4.0 * floor(place))
    put(story, WITHIN_CELL, place - floor(place))
    put(story, SECANT_DRIFT, s * get(story, SIZE))


@part
def _force(story: Pointer, memory: Pointer) -> Lanes:
    z = get(story, SECANT_DRIFT) * cubic(get_cubics(memory, story, CELL), get(story, WITHIN_CELL))
    hardening = get(story, POST_YIELD)
    return hardening * get(story, DRIFT) + (get(story, STIFFNESS) - hardening) * z


_BELOW_THE_TABLE = Finding(
    "bouc_wen_exponent",
    Gravity.CAUTION,
    "The posterior reaches Bouc-Wen exponents below {low:g}, which are simulated as that. Keep the exponent "
    "above it.",
).of(low=LOWEST_EXPONENT)


def _findings(values: Mapping[str, Floats]) -> list[Finding]:
    return [_BELOW_THE_TABLE] if (values["exponent"] < LOWEST_EXPONENT).any(axis=1).mean() >= 0.01 else []


@part
def _steepest(parameters: Pointer) -> float:
    return max(parameters[STIFFNESS], parameters[POST_YIELD]) * max(1.0, 2 * parameters[BETA])


LAW = Law(
    __file__,
    parameters={
        **bilinear.LAW.parameters,
        "exponent": Parameter("", allows_low=False, symbol="n"),
        "beta": Parameter("", high=1.0, default=0.5, symbol="β"),
    },
    formula="r = k₂x + (k₁ − k₂)z, with dz/dx = 1 − |z/z_y|ⁿ(β sgn(z dx) + 1 − β)",
    example={**bilinear.LAW.example, "exponent": 2, "beta": 0.7},
    priors=lambda data: {
        **bilinear.LAW.priors(data),
        "exponent": between(0.5, 10),
        "beta": {"uniform": [0.0, 1.0]},
    },
    # Any β ≥ 0 unloads at least as steeply as it loads, and so dissipates.
    constraints=bilinear.LAW.constraints,
    findings=_findings,
    rows=19,
    force=_force,
    move=_move,
    start=_start,
    memory=lambda capacity: _NODES + 2 * CELLS,
    steepest=_steepest,
)
