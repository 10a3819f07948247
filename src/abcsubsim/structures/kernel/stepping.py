"""Time stepping: Numerov's fourth-order rule, made explicit, at one force evaluation a step.

With step h, let a = h²·(absolute acceleration) and γ = h²·(ground acceleration). The shifted position
y = x − a/12 + γ/6 obeys the leapfrog rule y₊ − 2y + y₋ = a − γ to fourth order, and exactly as regards a
ground acceleration that is linear between samples. To get x back from y, the new a is extrapolated from the
last two.

A step is two passes over all the stories in flight. Each pass is a short chain of dependent instructions, so
the processor can overlap several stories; in one long chain it would mostly wait.
"""

from abcsubsim.structures.kernel import layout as at
from abcsubsim.structures.kernel.story import Story
from abcsubsim.structures.lanes import WIDTH, Lanes, Part, Pointer, get, part, put, rare_part, shifted, spread
from abcsubsim.structures.law import DRIFT_RATE

# The rule is stable while (ω·h)²/2 + (c·h/m)/DAMPING_LIMIT stays below 1.
DAMPING_LIMIT = 6 / 11


@part
def _accelerate_floor(
    story: Pointer, net_force: Lanes, velocity: Lanes, mobility: float, ground: float
) -> None:
    acceleration = net_force * mobility - get(story, at.DRAG) * velocity
    put(story, at.ACCELERATION_EARLIER, get(story, at.ACCELERATION_BEFORE))
    put(story, at.ACCELERATION_BEFORE, get(story, at.ACCELERATION))
    put(story, at.ACCELERATION, acceleration)
    put(story, at.INCREMENT, (get(story, at.INCREMENT) - ground) + acceleration)


def passes(parts: Story) -> tuple[Part, Part]:
    size, _, move, force = parts

    @part
    def displace(building: Pointer, stories: int, ground: float, memory: Pointer, capacity: int) -> None:
        """The first pass, for one vector of buildings: move the floors, and the stories with them."""
        position_below = velocity_below = spread(0.0)
        for index in range(stories):
            story = shifted(building, index * size)
            last, before = get(story, at.ACCELERATION), get(story, at.ACCELERATION_BEFORE)
            increment = get(story, at.INCREMENT)
            shifted_position = get(story, at.POSITION) + increment
            put(story, at.POSITION, shifted_position)
            position = shifted_position + (last * (1 / 6) - (before * (1 / 12) + ground * (1 / 6)))
            velocity = increment + (last * (11 / 12) - (before * (5 / 12) + ground * 0.5))
            move(story, position - position_below, velocity - velocity_below, memory, capacity)
            position_below, velocity_below = position, velocity

    @part
    def shear_of(story: Pointer, memory: Pointer) -> Lanes:
        return force(story, memory) + get(story, at.DASHPOT) * get(story, DRIFT_RATE)

    @part
    def accelerate(
        building: Pointer, stories: int, mobilities: Pointer, ground: float, memory: Pointer
    ) -> None:
        """The second pass: the story shears accelerate the floors. A floor's mobility is h²/m."""
        story = building
        shear, velocity = shear_of(story, memory), get(story, DRIFT_RATE)
        for index in range(stories - 1):
            above = shifted(story, size)
            shear_above = shear_of(above, memory)
            _accelerate_floor(story, shear_above - shear, velocity, mobilities[index], ground)
            story, shear, velocity = above, shear_above, velocity + get(above, DRIFT_RATE)
        _accelerate_floor(story, 0.0 - shear, velocity, mobilities[stories - 1], ground)

    return displace, accelerate


@part
def dashpot(parameters: Pointer, stiffness: float) -> float:
    return parameters[at.DAMPING] + parameters[at.RAYLEIGH_STIFFNESS] * stiffness


@rare_part
def start_floor(cell: Pointer, parameters: Pointer, stiffness: float, step: float, ground: float) -> None:
    """Scale one lane's damping to the step, and start its floor from rest under the first ground sample."""
    cell[at.DASHPOT * WIDTH] = dashpot(parameters, stiffness) / step
    cell[at.DRAG * WIDTH] = parameters[at.RAYLEIGH_MASS] * step
    cell[at.POSITION * WIDTH] = ground / 6
    cell[at.INCREMENT * WIDTH] = -ground / 2
