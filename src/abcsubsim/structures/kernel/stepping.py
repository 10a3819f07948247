"""Time stepping: Numerov's fourth-order rule, made explicit, at one force evaluation a step.

With step h, let a = h²·(absolute acceleration) and γ = h²·(ground acceleration). The shifted position
y = x − a/12 + γ/6 obeys the leapfrog rule y₊ − 2y + y₋ = a − γ to fourth order, and exactly as regards a
ground acceleration that is linear between samples. To get x back from y, the new a is extrapolated from the
last two.

A step is two passes over all the stories in flight. Each pass is a short chain of dependent instructions, so
the processor can overlap several stories; in one long chain it would mostly wait.
"""

from abcsubsim.structures.kernel import layout as at
from abcsubsim.structures.kernel.compiling import part, rare_part
from abcsubsim.structures.kernel.lanes import WIDTH, Lanes, Pointer, get, put, shifted, spread
from abcsubsim.structures.kernel.story import STORY_SIZE, move, restoring_force

# The rule is stable while (ω·h)²/2 + (c·h/m)/DAMPING_LIMIT stays below 1.
DAMPING_LIMIT = 6 / 11


@part
def _accelerate_floor(
    story: Pointer, net_force: Lanes, velocity: Lanes, mobility: float, ground: float
) -> None:
    acceleration = net_force * mobility - get(story, at.RAYLEIGH_MASS) * velocity
    put(story, at.ACCELERATION_EARLIER, get(story, at.ACCELERATION_BEFORE))
    put(story, at.ACCELERATION_BEFORE, get(story, at.ACCELERATION))
    put(story, at.ACCELERATION, acceleration)
    put(story, at.INCREMENT, (get(story, at.INCREMENT) - ground) + acceleration)


@part
def displace(
    law: int, building: Pointer, stories: int, ground: float, memory: Pointer, capacity: int
) -> None:
    """The first pass, for one vector of buildings: move the floors, and the stories with them."""
    position_below = velocity_below = spread(0.0)
    for index in range(stories):
        story = shifted(building, index * STORY_SIZE)
        last, before = get(story, at.ACCELERATION), get(story, at.ACCELERATION_BEFORE)
        increment = get(story, at.INCREMENT)
        shifted_position = get(story, at.POSITION) + increment
        put(story, at.POSITION, shifted_position)
        position = shifted_position + (last * (1 / 6) - (before * (1 / 12) + ground * (1 / 6)))
        velocity = increment + (last * (11 / 12) - (before * (5 / 12) + ground * 0.5))
        move(law, story, position - position_below, velocity - velocity_below, memory, capacity)
        position_below, velocity_below = position, velocity


@part
def _shear(law: int, story: Pointer, memory: Pointer) -> Lanes:
    return restoring_force(law, story, memory) + get(story, at.DASHPOT) * get(story, at.DRIFT_RATE)


@part
def accelerate(
    law: int, building: Pointer, stories: int, mobilities: Pointer, ground: float, memory: Pointer
) -> None:
    """The second pass: the story shears accelerate the floors. A floor's mobility is h²/m."""
    story = building
    shear, velocity = _shear(law, story, memory), get(story, at.DRIFT_RATE)
    for index in range(stories - 1):
        above = shifted(story, STORY_SIZE)
        shear_above = _shear(law, above, memory)
        _accelerate_floor(story, shear_above - shear, velocity, mobilities[index], ground)
        story, shear, velocity = above, shear_above, velocity + get(above, at.DRIFT_RATE)
    _accelerate_floor(story, 0.0 - shear, velocity, mobilities[stories - 1], ground)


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
