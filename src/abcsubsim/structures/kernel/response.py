"""The kernel that shakes a batch of buildings."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from abcsubsim.arrays import Floats, Integers
from abcsubsim.structures.kernel import layout as at
from abcsubsim.structures.kernel.compiling import compile_cached
from abcsubsim.structures.kernel.readout import mix, read, read_inputs
from abcsubsim.structures.kernel.stepping import DAMPING_LIMIT, dashpot, passes, start_floor
from abcsubsim.structures.kernel.story import ORIGIN, aligned_empty, by_kind, story_of
from abcsubsim.structures.lanes import WIDTH, Lanes, Part, Pointer, address, get, lane_of, part, put, shifted
from abcsubsim.structures.law import DONE, INVALID, OUTCOME, STEP_TOO_LONG, Law

# Each step waits for the one before, so a few vectors of buildings take turns to keep the processor busy.
_STORIES_IN_FLIGHT = 9


@part
def _bounded(cell: Pointer) -> float:
    return 0.0


def _judge_of(laws: tuple[Law, ...], size: int) -> Part:
    steepest = by_kind([law.steepest for law in laws], at.KIND)
    initial_stiffness = by_kind([law.initial_stiffness for law in laws], at.KIND)
    steepest_reached = by_kind([law.steepest_reached or _bounded for law in laws], at.KIND_ROW * WIDTH)

    @part
    def judge(
        draw: Pointer, stories: int, columns: int, step: float, limit: float, lane: Pointer, ran: bool
    ) -> int:
        """Whether a draw is stable, by Gershgorin's bound on its highest mode: before its run, or after."""
        load = above = 0.0
        for index in range(stories - 1, -1, -1):
            values = shifted(draw, index * columns)
            of_law = shifted(values, at.LAW)
            reached = steepest_reached(shifted(lane, index * size)) if ran else 0.0
            if math.isnan(reached) or values[at.MASS] == 0:
                return INVALID
            damping = dashpot(values, initial_stiffness(of_law)) / step
            own = max(steepest(of_law), reached) / 2 + damping / DAMPING_LIMIT
            coupled = (2 * own if index else own) + 2 * above
            drag = values[at.RAYLEIGH_MASS] * step / DAMPING_LIMIT
            load, above = max(load, coupled * (step**2 / values[at.MASS]) + drag), own
        return DONE if load < limit else STEP_TOO_LONG

    return judge


@cache
def response_kernel(laws: tuple[Law, ...], plain: bool) -> Callable[..., None]:
    """A plain building starts from rest, under one ground motion. Its kernel does nothing else."""
    size, start, _, _ = story_of(*laws)
    displace, accelerate, finish_start = passes(story_of(*laws), plain)
    initial_stiffness = by_kind([law.initial_stiffness for law in laws], at.KIND)
    judge, unbounded = _judge_of(laws, size), any(law.steepest_reached for law in laws)

    @part
    def feel(state: Pointer, floors: int, gains: Pointer, inputs: int, shakes: Pointer) -> None:
        for floor in range(floors):
            put(
                shifted(state, floor * size),
                at.GROUND,
                mix(shifted(gains, floor * inputs * WIDTH), inputs, shakes),
            )

    @part
    def reading(
        state: Pointer, floor: int, gains: Pointer, inputs: int, quantity: int, index: int, weights: Pointer
    ) -> Lanes:
        """For the vector of buildings whose first floor this is."""
        value = read(shifted(state, floor * size), size, quantity, index, weights, plain)
        if plain:
            return value
        return value + read_inputs(shifted(gains, floor * inputs * WIDTH), inputs, quantity, index, weights)

    def respond(
        parameters: Floats,
        lows: Floats,
        ground: Floats,
        dt: float,
        substeps: int,
        halvings: int,
        load_limit: float,
        read_steps: Integers,
        read_weights: Floats,
        sensors: Integers,
        tables: Floats,
        capacity: int,
        private: int,
        data: Floats,
        data_weights: Floats,
        responses: Floats,
        squares: Floats,
        outcomes: Integers,
    ) -> None:
        """Fill `responses` (draws, times, sensors), or if that is empty `squares`, the sums of squared
        weighted residuals. `parameters` is (draws, stories, columns), and `ground` (samples, inputs)."""
        _, stories, columns = parameters.shape
        inputs = 1 if plain else ground.shape[1]
        keep_responses = responses.size > 0
        # Stability is judged before the halvings, so that each of them halves every draw's step.
        coarse_step = dt / substeps
        substeps <<= halvings
        step = dt / substeps

        runnable, draws = np.empty(len(parameters), np.int64), 0
        for draw in range(len(parameters)):
            values, possible = shifted(address(parameters), draw * stories * columns), True
            for place in range(stories * columns):
                possible &= (values[place] >= address(lows)[place]) & (abs(values[place]) < math.inf)
            outcomes[draw] = (
                judge(values, stories, columns, coarse_step, load_limit, values, False)
                if possible
                else INVALID
            )
            runnable[draws] = draw
            draws += outcomes[draw] == DONE
        if not draws:
            return

        all_vectors = -(-draws // WIDTH)
        blocks = -(-all_vectors // max(_STORIES_IN_FLIGHT // stories, 1))
        block_vectors = -(-all_vectors // blocks)
        building_size, block_floors = stories * size, block_vectors * stories
        arena = aligned_empty(
            block_floors * (size + WIDTH * (inputs + private)) + block_vectors * WIDTH + inputs
        )
        state = shifted(address(arena), ORIGIN)
        sums = shifted(address(arena), block_floors * size)
        gains = shifted(sums, block_vectors * WIDTH)
        memory = shifted(gains, block_floors * inputs * WIDTH)
        shakes = shifted(memory, block_floors * private * WIDTH)

        for first in range(0, draws, block_vectors * WIDTH):
            count = min(block_vectors * WIDTH, draws - first)
            vectors = -(-count // WIDTH)
            for slot in range(vectors * WIDTH):
                draw = runnable[first + min(slot, count - 1)]  # Spare lanes repeat the last draw.
                sums[slot] = 0.0
                for index in range(stories):
                    floor, lane = slot // WIDTH * stories + index, slot % WIDTH
                    cell = shifted(state, floor * size + lane)
                    values = shifted(address(parameters), (draw * stories + index) * columns)
                    of_law = shifted(values, at.LAW)
                    cell[at.KIND_ROW * WIDTH] = of_law[at.KIND]
                    start(cell, of_law, address(tables), memory, (slot * stories + index) * private)
                    start_floor(cell, values, initial_stiffness(of_law), step, plain * ground[0, 0] * step**2)
                    for each in range(inputs):
                        gains[(floor * inputs + each) * WIDTH + lane] = values[columns - inputs + each]
            if not plain:
                for each in range(inputs):
                    shakes[each] = ground[0, each] * step**2
                for vector in range(vectors):
                    building = shifted(state, vector * building_size)
                    displace(building, stories, 0.0, memory, capacity)
                    accelerate(building, stories, 0.0, memory)
                feel(state, vectors * stories, gains, inputs, shakes)
                for vector in range(vectors):
                    finish_start(shifted(state, vector * building_size), stories)

            done = sample = substep = 0
            for moment in range(len(read_steps)):
                while done < read_steps[moment]:
                    if substep == substeps:
                        sample, substep = sample + 1, 0
                    done, substep, shake = done + 1, substep + 1, 0.0
                    for each in range(inputs):
                        rise = ground[sample + 1, each] - ground[sample, each]
                        shakes[each] = shake = (ground[sample, each] + rise * (substep / substeps)) * step**2
                    if not plain:
                        feel(state, vectors * stories, gains, inputs, shakes)
                    for vector in range(vectors):
                        displace(shifted(state, vector * building_size), stories, shake, memory, capacity)
                    for vector in range(vectors):
                        accelerate(shifted(state, vector * building_size), stories, shake, memory)
                weights = shifted(address(read_weights), moment * read_weights.shape[1])
                for sensor in range(len(sensors)):
                    asked = (gains, inputs, sensors[sensor, 0], sensors[sensor, 1], weights)
                    if keep_responses:
                        for vector in range(vectors):
                            value = reading(state, vector * stories, *asked)
                            for slot in range(vector * WIDTH, min((vector + 1) * WIDTH, count)):
                                draw = runnable[first + slot]
                                responses[draw, moment, sensor] = lane_of(value, slot % WIDTH)
                    else:
                        measured, weight = data[moment, sensor], data_weights[moment, sensor]
                        for vector in range(vectors):
                            residual = (reading(state, vector * stories, *asked) - measured) * weight
                            put(sums, vector, get(sums, vector) + residual * residual)

            for slot in range(count):
                draw = runnable[first + slot]
                squares[draw] = sums[slot]
                cell = shifted(state, slot // WIDTH * building_size + slot % WIDTH)
                if unbounded:
                    values = shifted(address(parameters), draw * stories * columns)
                    outcomes[draw] = judge(values, stories, columns, coarse_step, load_limit, cell, True)
                for index in range(stories):
                    outcomes[draw] = max(outcomes[draw], int(cell[index * size + OUTCOME * WIDTH]))
        # Numba frees an array after its last use by name, and the pointers above do not count as one.
        arena[0] = parameters[0, 0, 0] + lows[0, 0] + tables[0] + read_weights[0, 0]

    return compile_cached(respond, *laws, variant="_plain" * plain)
