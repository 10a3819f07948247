"""A four-segment backbone with pinching and three kinds of damage (Lowes, Mitra and Altoontash 2003).

From a reversal, the force unloads to a set level, heads for a pinch point, then for a target on the backbone,
and then follows the backbone. Damage lowers the unloading slope and the backbone, and moves the target out.
Where those points are out of order, the branch is what OpenSees' Pinching4 is observed to give.

A branch is laid out once, at its reversal, with drift and force signed so that it runs forwards.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.findings import Finding, Gravity
from abcsubsim.structures.lanes import (
    WIDTH,
    Lanes,
    Pointer,
    at_least,
    at_most,
    bits,
    get,
    magnitude,
    part,
    power,
    put,
    rare_part,
    root,
    where,
)
from abcsubsim.structures.law import DRIFT, Constraint, Law, Parameter, PriorSpec, Scales, between, via_peaks

STIFFNESS, STRENGTH, PEAK, ELASTIC_SHARE, BULGE, SPAN, RESIDUAL, RATIO = range(8)
PINCH_X, PINCH_Y, UNLOADED, SOFTENING, STRETCHING, WEAKENING, SUDDENNESS = range(8, 15)
# The positive backbone's four corners, as drift and force, and the slope that leads to each.
CORNER_X, CORNER_F, CORNER_SLOPE = 17, 21, 25
DIRECTION, WORK, REACH, REACH_BEHIND, SOFTENED, STRETCHED, WEAKENED = range(29, 36)
# The present branch: its four points and the slopes between them; 1 over its side's ratio; that ratio times
# the share of strength that is left; and its unloading slope.
POINT_X, POINT_F, SLOPE, PER_SIDE, INTACT, UNLOADING = 36, 40, 44, 47, 48, 49

_MOST_DAMAGE = 0.99
_TINY, _HAIR = 1e-150, 1e-6
# A first reversal within this share of the elastic drift does not count.
_AT_REST = 1e-4
# At the energy capacity of Pinching4 all damage jumps to its limit. So that lies far beyond the energy that
# takes all the strength: as far as leaves its factor gF2 this large, and so still readable.
_DAMAGE_FACTOR, _CAPACITIES = 1e4, (1.0, 1e5)
# A low power makes damage of the rounding error in an elastic cycle's energy. Below the first of these it
# does so at once, and below the second over several cycles.
_LEAST_SUDDENNESS, _STEADY_SUDDENNESS = 0.1, 0.5

_ROUNDING = Finding(
    "suddenness",
    Gravity.SERIOUS,
    "With a suddenness below {limit:g}, rounding errors grow into damage in repeated elastic cycles, in "
    "OpenSees too, and the force cannot be reproduced. Start its prior at {limit:g}.",
)


@part
def _corners(
    stiffness: float,
    strength: float,
    peak: float,
    elastic_share: float,
    bulge: float,
    span: float,
    residual: float,
) -> tuple[float, ...]:
    """Drifts, then forces. A bulge of 1 puts the second corner where the first slope meets the strength."""
    first = elastic_share * strength
    second_x = (1 - bulge) * (first / stiffness + peak) / 2 + bulge * strength / stiffness
    second = (1 - bulge) * (first + strength) / 2 + bulge * strength
    return first / stiffness, second_x, peak, span * peak, first, second, strength, residual * strength


@part
def _start(cell: Pointer, tables: Pointer, memory: Pointer, offset: int) -> None:
    corners = _corners(
        cell[STIFFNESS * WIDTH],
        cell[STRENGTH * WIDTH],
        cell[PEAK * WIDTH],
        cell[ELASTIC_SHARE * WIDTH],
        cell[BULGE * WIDTH],
        cell[SPAN * WIDTH],
        cell[RESIDUAL * WIDTH],
    )
    x = force = 0.0
    for corner in range(4):
        cell[(CORNER_SLOPE + corner) * WIDTH] = (corners[4 + corner] - force) / max(
            corners[corner] - x, _TINY
        )
        x, force = corners[corner], corners[4 + corner]
        cell[(CORNER_X + corner) * WIDTH], cell[(CORNER_F + corner) * WIDTH] = x, force
    cell[PER_SIDE * WIDTH] = cell[INTACT * WIDTH] = 1.0
    cell[UNLOADING * WIDTH] = cell[STIFFNESS * WIDTH]


@part
def _backbone(story: Pointer, x: Lanes) -> Lanes:
    """The positive one, undamaged. It is concave up to its last corner, and level from there."""
    x = at_most(x, get(story, CORNER_X + 3))
    force = get(story, STIFFNESS) * x
    for corner in range(1, 4):
        rise = get(story, CORNER_SLOPE + corner) * (x - get(story, CORNER_X + corner - 1))
        force = at_most(force, get(story, CORNER_F + corner - 1) + rise)
    return force


@part
def _backbone_area(story: Pointer, x: Lanes) -> Lanes:
    area = last = 0.0 * x
    for corner in range(4):
        end = at_most(x, get(story, CORNER_X + corner))
        area, last = area + (end - last) * _backbone(story, 0.5 * (last + end)), end
    return area + (x - last) * get(story, CORNER_F + 3)


@part
def _branch(story: Pointer, x: Lanes) -> Lanes:
    per_side = get(story, PER_SIDE)
    force = get(story, INTACT) * _backbone(story, x * per_side)
    for point in range(2, -1, -1):
        line = get(story, POINT_F + point) + get(story, SLOPE + point) * (x - get(story, POINT_X + point))
        force = where(x < get(story, POINT_X + point + 1), line, force)
    return force


@part
def _branch_work(story: Pointer, x: Lanes) -> Lanes:
    work, last = 0.0 * x, get(story, POINT_X)
    for point in range(3):
        end = at_least(at_most(x, get(story, POINT_X + point + 1)), last)
        way = end - last
        work, last = work + way * (get(story, POINT_F + point) + 0.5 * way * get(story, SLOPE + point)), end
    per_side = get(story, PER_SIDE)
    beyond = _backbone_area(story, at_least(x, last) * per_side) - _backbone_area(story, last * per_side)
    return work + get(story, INTACT) * beyond / per_side


@part
def _set(story: Pointer, row: int, chosen: Lanes, value: Lanes) -> None:
    put(story, row, where(chosen, value, get(story, row)))


@part
def _damage(story: Pointer, chosen: Lanes, x: Lanes, side: Lanes, side_behind: Lanes) -> None:
    """At the end of a branch. Damage stands still beyond the backbone's last corner."""
    last = get(story, CORNER_X + 3) * at_least(get(story, RATIO), 1.0)
    x = at_most(x, last)
    chosen = chosen & (x > -last) & (get(story, POINT_X) < last)
    force, peak = _branch(story, x), get(story, PEAK)
    spent = get(story, WORK) + _branch_work(story, x) - 0.5 * force * force / get(story, UNLOADING)
    spent = at_least(spent, 0.0) / (get(story, STRENGTH) * peak)
    reach, behind = get(story, REACH), get(story, REACH_BEHIND)
    demand = at_least(reach, behind) / peak
    secant = at_least(
        _backbone(story, reach / side) * side / reach,
        _backbone(story, behind / side_behind) * side_behind / behind,
    )
    most = at_least(1.0 - secant * get(story, INTACT) / (side * get(story, STIFFNESS)), 0.0)
    softened = get(story, SOFTENING) * root(demand)
    _set(story, SOFTENED, chosen, at_most(at_most(softened, most), _MOST_DAMAGE))
    _set(story, STRETCHED, chosen, at_most(get(story, STRETCHING) * root(demand), _MOST_DAMAGE))
    wear = get(story, WEAKENING) * spent
    weakened = where(wear > 0.0, power(wear, get(story, SUDDENNESS)), 0.0)
    _set(story, WEAKENED, chosen, at_most(weakened, _MOST_DAMAGE))


@part
def _inner_points(
    story: Pointer, sign: Lanes, x0: Lanes, f0: Lanes, x3: Lanes, f3: Lanes, level: Lanes, slope: Lanes
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Where unloading ends and where reloading begins, on the way from (x0, f0) to the target (x3, f3)."""
    f2 = get(story, PINCH_Y) * f3
    x2 = at_most(get(story, PINCH_X) * x3, x3 - (f3 - f2) / slope)
    x1, f1 = x0 + (level - f0) / slope, level
    unloaded = x1 < x0
    straight = (x0 * x3 >= 0.0) | (x2 < x0) | (~unloaded & ((f2 - f1) / (x2 - x1) > slope))
    disordered = ~unloaded & ((x2 < x1) | (f2 < f1))
    no_first = unloaded | (disordered & (x1 > 0.0))
    no_second = disordered & ~no_first & (x2 < 0.0)
    levelled = disordered & ~no_first & ~no_second
    middle = 0.5 * (f1 + f2)
    low, high = middle - 0.01 * magnitude(middle), middle + 0.01 * magnitude(middle)
    x1, f1 = where(levelled, x0 + (low - f0) / slope, x1), where(levelled, low, f1)
    x2, f2 = where(levelled, x3 - (f3 - high) * (x3 - x2) / (f3 - f2), x2), where(levelled, high, f2)
    x1, f1 = where(no_first, x0, x1), where(no_first, f0, f1)
    x2, f2 = where(no_second, x3, x2), where(no_second, f3, f2)
    backwards = (x1 < x0) | (x2 < x1) | (x3 < x2) | (f1 < f0) | (f2 < f1) | (f3 < f2)
    # Then, in either direction, a straight way that would pass below the origin goes through it.
    centred = backwards & ~straight & (x0 < 0.0) & (f3 > f0) & (sign * (f3 * x0 - f0 * x3) > 0.0)
    straight = straight | backwards
    x1, f1 = where(straight, where(centred, 0.0, x0), x1), where(straight, where(centred, 0.0, f0), f1)
    return x1, f1, where(straight, x3, x2), where(straight, f3, f2)


@rare_part
def _turn(story: Pointer, change: Lanes) -> None:
    before = get(story, DIRECTION)
    sign = where(change > 0.0, 1.0, where(change < 0.0, -1.0, before))
    turned = magnitude(sign - before) > 0.0
    at_rest = _AT_REST * get(story, CORNER_X) * at_least(get(story, RATIO), 1.0)
    moved = (get(story, POINT_X + 3) > get(story, POINT_X)) | (magnitude(get(story, DRIFT)) > at_rest)
    side, side_behind = where(sign > 0.0, 1.0, get(story, RATIO)), where(sign > 0.0, get(story, RATIO), 1.0)
    x0 = sign * get(story, DRIFT)
    f0 = -_branch(story, -x0)
    _damage(story, turned & moved, -x0, side_behind, side)
    _set(story, WORK, turned, get(story, WORK) + _branch_work(story, -x0))

    stretch, intact = 1.0 + get(story, STRETCHED), side * (1.0 - get(story, WEAKENED))
    reach = at_least(get(story, REACH_BEHIND), side * get(story, CORNER_X))
    behind = at_least(get(story, REACH), side_behind * get(story, CORNER_X))
    behind = where(moved & (-x0 > get(story, POINT_X + 3)), at_least(-x0, behind * stretch), behind)
    x3 = where(moved, reach * stretch, x0)
    f3 = intact * _backbone(story, x3 / side)
    left = where(reach > side * get(story, PEAK), get(story, CORNER_F + 3), get(story, STRENGTH))
    slope = get(story, STIFFNESS) * (1.0 - get(story, SOFTENED))
    x1, f1, x2, f2 = _inner_points(story, sign, x0, f0, x3, f3, get(story, UNLOADED) * intact * left, slope)

    xs, forces = (x0, x1, x2, x3), (f0, f1, f2, f3)
    for point in range(4):
        _set(story, POINT_X + point, turned, xs[point])
        _set(story, POINT_F + point, turned, forces[point])
    for point in range(3):
        way = at_least(xs[point + 1] - xs[point], _TINY)
        _set(story, SLOPE + point, turned, (forces[point + 1] - forces[point]) / way)
    _set(story, REACH, turned, reach)
    _set(story, REACH_BEHIND, turned, behind)
    _set(story, PER_SIDE, turned, 1.0 / side)
    _set(story, INTACT, turned, intact)
    _set(story, UNLOADING, turned, slope)
    put(story, DIRECTION, sign)


@part
def _advance(story: Pointer, drift: Lanes, change: Lanes) -> None:
    if bits((change * get(story, DIRECTION) <= 0.0) & (magnitude(change) > 0.0)):
        _turn(story, change)


@part
def _force(story: Pointer, memory: Pointer) -> Lanes:
    sign = get(story, DIRECTION)
    return sign * _branch(story, sign * get(story, DRIFT))


def _priors(data: Scales) -> dict[str, PriorSpec]:
    return {
        "stiffness": between(data.stiffness / 5, 5 * data.stiffness),
        "strength": between(data.force / 2, 2 * data.force),
        "peak_displacement": between(min(data.force / data.stiffness, data.drift / 2), 2 * data.drift),
        "elastic_share": {"uniform": [0.05, 0.99]},
        "bulge": {"uniform": [0.0, 0.99]},
        "softening_span": between(1.1, 20),
        "residual_ratio": {"uniform": [0.01, 1.0]},
        "negative_strength_ratio": between(0.5, 2),
        "pinch_displacement": {"uniform": [-0.5, 0.9]},
        "pinch_force": {"uniform": [0.0, 0.99]},
        "unloading_force": {"uniform": [-0.7, 0.7]},
        "softening": {"uniform": [0.0, 1.0]},
        "weakening": between(1e-3, 2),
        "suddenness": between(0.5, 5),
    }


def _findings(values: Mapping[str, Floats]) -> list[Finding]:
    unsteady = (values["suddenness"] < _STEADY_SUDDENNESS) & (values["weakening"] > 0)
    return [_ROUNDING.of(limit=_STEADY_SUDDENNESS)] if (np.mean(unsteady, axis=0) > 0.5).any() else []


def _twin(values: Mapping[str, float]) -> tuple[str, list[Any]] | None:
    if (
        values["stiffness"] * values["peak_displacement"] <= values["strength"]
        or values["unloading_force"] >= values["pinch_force"]
        or (values["weakening"] and values["suddenness"] < _LEAST_SUDDENNESS)
    ):
        return None
    shape = ("stiffness", "strength", "peak_displacement", "elastic_share", "bulge", "softening_span")
    values = {**values, "softening_span": max(values["softening_span"], 1 + _HAIR)}
    corners = _corners(*(values[name] for name in (*shape, "residual_ratio")))
    drifts, forces, ratio = (0.0, *corners[:4]), (0.0, *corners[4:]), values["negative_strength_ratio"]
    positive = [each for corner in range(1, 5) for each in (forces[corner], drifts[corner])]
    # Pinching4 cannot reload along a level line, nor unload to the force at which it reloads.
    reloading = min(values["pinch_force"], 1 - _HAIR)
    pinch = [values["pinch_displacement"], reloading, min(values["unloading_force"], reloading - _HAIR)]
    # Pinching4 measures drift by the larger side's last corner, and energy by the area under its backbone.
    larger = max(ratio, 1.0)
    area = sum((drifts[k + 1] - drifts[k]) * (forces[k + 1] + forces[k]) / 2 for k in range(4)) * larger**2
    weakening = values["weakening"] * area / (values["strength"] * values["peak_displacement"])
    drift, suddenness = (values["softening_span"] * larger) ** 0.5, values["suddenness"]
    beyond_ruin = _DAMAGE_FACTOR ** (1 / max(suddenness, 1))
    capacity = float(np.clip(beyond_ruin / max(weakening, _TINY), *_CAPACITIES))
    damage = [
        *(values["softening"] * drift, 0.0, 0.5, 1.0, _MOST_DAMAGE),
        *(values.get("stretching", 0.0) * drift, 0.0, 0.5, 1.0, _MOST_DAMAGE),
        *(0.0, (weakening * capacity) ** suddenness, 1.0, suddenness, _MOST_DAMAGE),
    ]
    return "Pinching4", [
        *positive,
        *(-ratio * each for each in positive),
        *pinch,
        *pinch,
        *damage,
        capacity,
        "energy",
    ]


LAW = Law(
    __file__,
    parameters={
        "stiffness": Parameter("N/m", allows_low=False, symbol="k"),
        "strength": Parameter("N", allows_low=False, symbol="F"),
        "peak_displacement": Parameter("m", allows_low=False, symbol="x_p"),
        "elastic_share": Parameter("", high=0.999, allows_low=False, symbol="e"),
        "bulge": Parameter("", high=0.999, default=0.0),
        "softening_span": Parameter("", low=1.0, allows_low=False, symbol="s"),
        "residual_ratio": Parameter("", high=1.0, allows_low=False, symbol="ρ"),
        "negative_strength_ratio": Parameter("", allows_low=False, default=1.0),
        "pinch_displacement": Parameter("", low=-1.0, high=1.0, symbol="p_x"),
        "pinch_force": Parameter("", high=1.0, symbol="p_r"),
        "unloading_force": Parameter("", low=-1.0, high=1.0, default=0.0, symbol="u"),
        "softening": Parameter("", default=0.0, symbol="δ_k"),
        "stretching": Parameter("", default=0.0, symbol="δ_x"),
        "weakening": Parameter("", default=0.0, symbol="δ_F"),
        "suddenness": Parameter("", high=20.0, allows_low=False, default=1.0, symbol="m"),
    },
    formula=(
        "A backbone of slope k to eF, over one more corner (`bulge`) to F at x_p, and down to ρF at sx_p. "
        "Unloading goes to uF, and reloading through (p_x, p_r) times the furthest point so far. With d that "
        "point's drift over x_p, k loses the share δ_k√d, the point moves out by δ_x√d, and the "
        "backbone loses (δ_F·energy/Fx_p)^m"
    ),
    example={
        "stiffness": 100,
        "strength": 1.1,
        "peak_displacement": 0.025,
        "elastic_share": 0.5,
        "bulge": 0.4,
        "softening_span": 3,
        "residual_ratio": 0.4,
        "negative_strength_ratio": 1.2,
        "pinch_displacement": 0.3,
        "pinch_force": 0.35,
        "unloading_force": 0.02,
        "softening": 0.2,
        "stretching": 0.05,
        "weakening": 0.03,
        "suddenness": 1.2,
    },
    priors=_priors,
    constraints=(
        Constraint("stiffness * peak_displacement > strength", "the peak must lie beyond the elastic line"),
        Constraint("unloading_force < pinch_force", "unloading must end below where reloading begins"),
        Constraint(
            "unloading_force >= 0 or pinch_force >= pinch_displacement",
            "a branch that stays below its chord makes energy",
        ),
    ),
    findings=_findings,
    twin=_twin,
    twin_arguments=(
        "ePf1 ePd1 ePf2 ePd2 ePf3 ePd3 ePf4 ePd4 eNf1 eNd1 eNf2 eNd2 eNf3 eNd3 eNf4 eNd4 rDispP rForceP "
        "uForceP rDispN rForceN uForceN gK1 gK2 gK3 gK4 gKLim gD1 gD2 gD3 gD4 gDLim gF1 gF2 gF3 gF4 gFLim gE "
        "dmgType"
    ),
    twin_needs_steps=True,
    rows=50,
    start=_start,
    force=_force,
    move=via_peaks(_advance),
)
