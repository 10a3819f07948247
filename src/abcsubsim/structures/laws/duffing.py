"""Duffing's spring: elastic, with a cubic term that hardens or softens it."""

import math

from abcsubsim.structures.lanes import WIDTH, Lanes, Pointer, at_least, get, part, put
from abcsubsim.structures.law import DRIFT, Law, Parameter, between

STIFFNESS, CUBIC, PEAK_SQUARE = range(3)


@part
def _move(story: Pointer, drift: Lanes, rate: Lanes, memory: Pointer, capacity: int) -> None:
    put(story, PEAK_SQUARE, at_least(drift * drift, get(story, PEAK_SQUARE)))


@part
def _force(story: Pointer, memory: Pointer) -> Lanes:
    drift = get(story, DRIFT)
    return drift * (get(story, STIFFNESS) + get(story, CUBIC) * (drift * drift))


@part
def _steepest_reached(cell: Pointer) -> float:
    stiffness, added = cell[STIFFNESS * WIDTH], cell[CUBIC * WIDTH] * cell[PEAK_SQUARE * WIDTH]
    # Where a softening spring's force has changed sign, it pushes the floor away.
    return math.nan if stiffness + added < 0 else stiffness + 3 * max(added, 0.0)


LAW = Law(
    __file__,
    parameters={
        "stiffness": Parameter("N/m", allows_low=False, symbol="k"),
        "cubic_stiffness": Parameter("N/m3", low=-math.inf, symbol="k₃"),
    },
    formula="r = kx + k₃x³",
    example={"stiffness": 100, "cubic_stiffness": 1e5},
    priors=lambda data: {
        "stiffness": between(data.stiffness / 5, 5 * data.stiffness),
        "cubic_stiffness": {
            "uniform": [-0.3 * data.stiffness / data.drift**2, 2 * data.force / data.drift**3]
        },
    },
    rows=3,
    force=_force,
    move=_move,
    steepest_reached=_steepest_reached,
)
