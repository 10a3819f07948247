"""What the sensors read at times that need not fall on a step."""

import numpy as np

from abcsubsim.arrays import Floats, Integers
from abcsubsim.structures.kernel import layout as at
from abcsubsim.structures.lanes import WIDTH, Lanes, Pointer, get, part, shifted

DISPLACEMENT, DRIFT, ACCELERATION = range(3)
QUANTITY_CODES = {"displacement": DISPLACEMENT, "drift": DRIFT, "acceleration": ACCELERATION}
# After those of the state come two weights for each input: in a displacement, and in an acceleration.
STATE_WEIGHTS = 6


def plan_readout(
    times: Floats, inputs: Floats, dt: float, substeps: int, forced: bool
) -> tuple[Integers, Floats]:
    """For each time, the step after which it is read, and the weights of the state at that step.

    A displacement is the cubic that matches position and acceleration at both ends of the step. An
    acceleration is the parabola through the last three steps.
    """
    step = dt / substeps
    steps = np.maximum(np.ceil(times / step - 1e-6), 1).astype(np.int64)
    ago = steps - times / step
    since = 1 - ago
    bend_before, bend = (ago - ago**3) / 6, (since - since**3) / 6

    def inputs_at(places: Floats) -> Floats:
        return np.array([np.interp(places, np.arange(len(inputs)), each) for each in inputs.T])

    before, now = (step**2 * inputs_at(n / substeps) for n in (steps - 1, steps))
    displacement = [-ago, ago + since / 12 - bend, ago / 12 - bend_before]
    acceleration = np.array([since * (1 + since) / 2, ago * (1 + since), -ago * since / 2]) / step**2
    in_displacement = now * (bend - ago - since / 6) + before * (bend_before - ago / 6)
    # The state holds only the acceleration that the stories cause.
    in_acceleration = -inputs_at(times / dt) * forced
    return steps, np.ascontiguousarray(
        np.vstack([displacement, acceleration, in_displacement, in_acceleration]).T
    )


@part
def _position(story: Pointer, weights: Pointer) -> Lanes:
    moved = get(story, at.POSITION) + weights[0] * get(story, at.INCREMENT)
    return moved + weights[1] * get(story, at.ACCELERATION) + weights[2] * get(story, at.ACCELERATION_BEFORE)


@part
def read(building: Pointer, size: int, quantity: int, index: int, weights: Pointer, plain: bool) -> Lanes:
    story = shifted(building, index * size)
    if quantity == ACCELERATION:
        recent = weights[3] * get(story, at.ACCELERATION) + weights[4] * get(story, at.ACCELERATION_BEFORE)
        return recent + weights[5] * get(story, at.ACCELERATION_EARLIER)
    if quantity == DRIFT and index:
        return _position(story, weights) - _position(shifted(story, -size), weights)
    return _position(story, weights) + weights[STATE_WEIGHTS] if plain else _position(story, weights)


@part
def mix(gains: Pointer, inputs: int, values: Pointer) -> Lanes:
    """One value for each input, as one floor feels them together."""
    total = get(gains, 0) * values[0]
    for each in range(1, inputs):
        total = total + get(gains, each) * values[each]
    return total


@part
def read_inputs(gains: Pointer, inputs: int, quantity: int, index: int, weights: Pointer) -> Lanes:
    """What `read` leaves out unless the building is plain."""
    own = shifted(gains, index * inputs * WIDTH)
    values = shifted(weights, STATE_WEIGHTS + (inputs if quantity == ACCELERATION else 0))
    if quantity == DRIFT and index:
        return mix(own, inputs, values) - mix(shifted(own, -inputs * WIDTH), inputs, values)
    return mix(own, inputs, values)
