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
def _same_ground(story: Pointer, ground: float) -> float:
    return ground


@part
def _own_ground(story: Pointer, ground: float) -> Lanes:
    return get(story, at.GROUND)


def passes(parts: Story, plain: bool) -> tuple[Part, Part, Part]:
    """In a plain building every floor of every draw feels the same ground. Else each has a row for it."""
    size, _, move, force = parts
    ground_of = _same_ground if plain else _own_ground

    @part
    def displace(building: Pointer, stories: int, shake: float, memory: Pointer, capacity: int) -> None:
        """The first pass, for one vector of buildings: move the floors, and the stories with them."""
        position_below = velocity_below = spread(0.0)
        for index in range(stories):
            story = shifted(building, index * size)
            last, before = get(story, at.ACCELERATION), get(story, at.ACCELERATION_BEFORE)
            increment, ground = get(story, at.INCREMENT), ground_of(story, shake)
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
    def accelerate_floor(story: Pointer, net_force: Lanes, velocity: Lanes, shake: float) -> None:
        acceleration = net_force * get(story, at.MOBILITY) - get(story, at.DRAG) * velocity
        put(story, at.ACCELERATION_EARLIER, get(story, at.ACCELERATION_BEFORE))
        put(story, at.ACCELERATION_BEFORE, get(story, at.ACCELERATION))
        put(story, at.ACCELERATION, acceleration)
        put(story, at.INCREMENT, (get(story, at.INCREMENT) - ground_of(story, shake)) + acceleration)

    @part
    def accelerate(building: Pointer, stories: int, shake: float, memory: Pointer) -> None:
        """The second pass: the story shears accelerate the floors."""
        story = building
        shear, velocity = shear_of(story, memory), get(story, DRIFT_RATE)
        for _ in range(stories - 1):
            above = shifted(story, size)
            shear_above = shear_of(above, memory)
            accelerate_floor(story, shear_above - shear, velocity, shake)
            story, shear, velocity = above, shear_above, velocity + get(above, DRIFT_RATE)
        accelerate_floor(story, 0.0 - shear, velocity, shake)

    @part
    def finish_start(building: Pointer, stories: int) -> None:
        """After a step under no ground motion has brought the stories to their initial state.

        The rule also needs j, the change of a in a step, which the small-amplitude stiffness gives. Then
        y = x − a/12 + γ/6, and its increment is v + a/2 + j/12 − γ/2. The row GROUND holds γ.
        """
        change_above = spread(0.0)
        for index in range(stories - 1, -1, -1):
            story = shifted(building, index * size)
            a, ground = get(story, at.ACCELERATION), get(story, at.GROUND)
            of_drift = a - get(shifted(story, -size), at.ACCELERATION) if index else a
            change = get(story, at.SPRING) * get(story, DRIFT_RATE) + get(story, at.DASHPOT) * of_drift
            j = (change_above - change) * get(story, at.MOBILITY) - get(story, at.DRAG) * a
            put(story, at.ACCELERATION_BEFORE, a - j)
            put(story, at.POSITION, get(story, at.POSITION) - a * (1 / 12) + ground * (1 / 6))
            put(story, at.INCREMENT, get(story, at.INCREMENT) - (a + ground) * 0.5 + j * (1 / 12))
            change_above = change

    return displace, accelerate, finish_start


@part
def dashpot(parameters: Pointer, stiffness: Lanes) -> Lanes:
    return parameters[at.DAMPING] + parameters[at.RAYLEIGH_STIFFNESS] * stiffness


@rare_part
def start_floor(cell: Pointer, parameters: Pointer, stiffness: float, step: float, ground: float) -> None:
    """Scale one lane's floor to the step. It is at rest under this ground, or one step short of its start."""
    velocity = parameters[at.INITIAL_VELOCITY] * step
    cell[at.SPRING * WIDTH] = stiffness
    cell[at.DASHPOT * WIDTH] = dashpot(parameters, stiffness) / step
    cell[at.DRAG * WIDTH] = parameters[at.RAYLEIGH_MASS] * step
    cell[at.MOBILITY * WIDTH] = step**2 / parameters[at.MASS]
    cell[at.POSITION * WIDTH] = parameters[at.INITIAL_DISPLACEMENT] - velocity + ground / 6
    cell[at.INCREMENT * WIDTH] = velocity - ground / 2
