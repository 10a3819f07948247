"""Time stepping: Numerov's fourth-order rule, made explicit, at one force evaluation a step.

With step h, let a = h²·(absolute acceleration) and γ = h²·(ground acceleration). The shifted position
y = x − a/12 + γ/6 obeys the leapfrog rule y₊ − 2y + y₋ = a − γ to fourth order, and exactly as regards a
ground acceleration that is linear between samples. To get x back from y, the new a is extrapolated from the
last two.

A drift turns between two steps, and a hysteresis law that missed the peak would keep the error for good. So
the law is first taken to the peak, found from the drift rates on either side.
"""

from abcsubsim.structures.kernel import layout as at
from abcsubsim.structures.kernel.compiling import part, rare_part
from abcsubsim.structures.kernel.lanes import WIDTH, Lanes, Pointer, bits, get, put, shifted, spread, where
from abcsubsim.structures.kernel.story import STORY_SIZE, move_to

# The rule is stable while (ω·h)²/2 + (c·h/m)/DAMPING_LIMIT stays below 1.
DAMPING_LIMIT = 6 / 11


@part
def _pass_peak(law: int, story: Pointer, rate: Lanes, memory: Pointer, capacity: int) -> None:
    rate_before = get(story, at.DRIFT_RATE)
    put(story, at.DRIFT_RATE, rate)
    turned = rate * rate_before < 0.0
    if bits(turned):
        overshoot = where(turned, 0.5 * rate_before * rate_before / (rate_before - rate), 0.0)
        move_to(law, story, get(story, at.DRIFT) + overshoot, memory, capacity)


@part
def _accelerate(story: Pointer, net_force: Lanes, velocity: Lanes, mobility: float, ground: float) -> None:
    acceleration = net_force * mobility - get(story, at.RAYLEIGH_MASS) * velocity
    put(story, at.ACCELERATION_EARLIER, get(story, at.ACCELERATION_BEFORE))
    put(story, at.ACCELERATION_BEFORE, get(story, at.ACCELERATION))
    put(story, at.ACCELERATION, acceleration)
    put(story, at.INCREMENT, (get(story, at.INCREMENT) - ground) + acceleration)


@part
def advance(
    law: int,
    building: Pointer,
    stories: int,
    mobilities: Pointer,
    ground: float,
    memory: Pointer,
    capacity: int,
) -> None:
    """One step of one vector of buildings, from the lowest story up. A floor's mobility is h²/m."""
    position_below = velocity_below = shear_below = spread(0.0)
    for index in range(stories):
        story = shifted(building, index * STORY_SIZE)
        increment, last, before = (
            get(story, at.INCREMENT),
            get(story, at.ACCELERATION),
            get(story, at.ACCELERATION_BEFORE),
        )
        shifted_position = get(story, at.POSITION) + increment
        put(story, at.POSITION, shifted_position)
        position = shifted_position + (last * (1 / 6) - (before * (1 / 12) + ground * (1 / 6)))
        velocity = increment + (last * (11 / 12) - (before * (5 / 12) + ground * 0.5))
        rate = velocity - velocity_below
        if law != at.LINEAR:
            _pass_peak(law, story, rate, memory, capacity)
        shear = (
            move_to(law, story, position - position_below, memory, capacity) + get(story, at.DASHPOT) * rate
        )
        if index:
            _accelerate(
                shifted(story, -STORY_SIZE),
                shear - shear_below,
                velocity_below,
                mobilities[index - 1],
                ground,
            )
        position_below, velocity_below, shear_below = position, velocity, shear
    roof = shifted(building, (stories - 1) * STORY_SIZE)
    _accelerate(roof, 0.0 - shear_below, velocity_below, mobilities[stories - 1], ground)


@rare_part
def start_floor(cell: Pointer, step: float, ground: float) -> None:
    """Scale one lane's damping to the step, and start its floor from rest under the first ground sample."""
    dashpot = cell[at.DASHPOT * WIDTH] + cell[at.RAYLEIGH_STIFFNESS * WIDTH] * cell[at.STIFFNESS * WIDTH]
    cell[at.DASHPOT * WIDTH] = dashpot / step
    cell[at.RAYLEIGH_MASS * WIDTH] *= step
    cell[at.POSITION * WIDTH] = ground / 6
    cell[at.INCREMENT * WIDTH] = -ground / 2


@rare_part
def stability_load(building: Pointer, stories: int, mobilities: Pointer) -> float:
    """How much of the stability limit one started lane uses, by Gershgorin's bound on its highest mode."""
    load = above = 0.0
    for index in range(stories - 1, -1, -1):
        cell = shifted(building, index * STORY_SIZE)
        steepest = max(cell[at.STIFFNESS * WIDTH], cell[at.POST_YIELD * WIDTH]) * max(
            1.0, 2 * cell[at.BETA * WIDTH]
        )
        own = steepest / 2 + cell[at.DASHPOT * WIDTH] / DAMPING_LIMIT
        coupled = (2 * own if index else own) + 2 * above
        load = max(load, coupled * mobilities[index] + cell[at.RAYLEIGH_MASS * WIDTH] / DAMPING_LIMIT)
        above = own
    return load
