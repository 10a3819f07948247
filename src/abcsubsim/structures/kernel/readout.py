"""What the sensors read at times that need not fall on a step."""

import numpy as np

from abcsubsim.arrays import Floats, Integers
from abcsubsim.structures.kernel import layout as at
from abcsubsim.structures.lanes import Lanes, Pointer, get, part, shifted

DISPLACEMENT, DRIFT, ACCELERATION = range(3)
QUANTITY_CODES = {"displacement": DISPLACEMENT, "drift": DRIFT, "acceleration": ACCELERATION}
WEIGHTS = 7


def plan_readout(times: Floats, ground: Floats, dt: float, substeps: int) -> tuple[Integers, Floats]:
    """For each time, the step after which it is read, and the weights of the state at that step.

    A displacement is the cubic that matches position and acceleration at both ends of the step. An
    acceleration is the parabola through the last three steps.
    """
    step = dt / substeps
    steps = np.maximum(np.ceil(times / step - 1e-6), 1).astype(np.int64)
    ago = steps - times / step
    since = 1 - ago
    bend_before, bend = (ago - ago**3) / 6, (since - since**3) / 6
    samples = np.arange(len(ground))
    ground_before, ground_now = (
        step**2 * np.interp(n / substeps, samples, ground) for n in (steps - 1, steps)
    )
    displacement = [
        -ago,
        ago + since / 12 - bend,
        ago / 12 - bend_before,
        ground_now * (bend - ago - since / 6) + ground_before * (bend_before - ago / 6),
    ]
    acceleration = np.array([since * (1 + since) / 2, ago * (1 + since), -ago * since / 2]) / step**2
    return steps, np.ascontiguousarray(np.stack([*displacement, *acceleration], axis=1))


@part
def _position(story: Pointer, weights: Pointer) -> Lanes:
    moved = get(story, at.POSITION) + weights[0] * get(story, at.INCREMENT)
    return moved + weights[1] * get(story, at.ACCELERATION) + weights[2] * get(story, at.ACCELERATION_BEFORE)


@part
def read(building: Pointer, size: int, quantity: int, index: int, weights: Pointer) -> Lanes:
    story = shifted(building, index * size)
    if quantity == ACCELERATION:
        recent = weights[4] * get(story, at.ACCELERATION) + weights[5] * get(story, at.ACCELERATION_BEFORE)
        return recent + weights[6] * get(story, at.ACCELERATION_EARLIER)
    if quantity == DRIFT and index:
        return _position(story, weights) - _position(shifted(story, -size), weights)
    return _position(story, weights) + weights[3]
