"""The kernel that shakes a batch of buildings."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from abcsubsim.arrays import Floats, Integers
from abcsubsim.structures.kernel import layout as at
from abcsubsim.structures.kernel.compiling import compile_cached
from abcsubsim.structures.kernel.readout import WEIGHTS, read
from abcsubsim.structures.kernel.stepping import DAMPING_LIMIT, dashpot, passes, start_floor
from abcsubsim.structures.kernel.story import ORIGIN, aligned_empty, story_of
from abcsubsim.structures.lanes import WIDTH, Pointer, address, get, lane_of, part, put, shifted
from abcsubsim.structures.law import DONE, INVALID, OUTCOME, STEP_TOO_LONG, Law

# Each step waits for the one before, so a few vectors of buildings take turns to keep the processor busy.
_STORIES_IN_FLIGHT = 9


@cache
def response_kernel(law: Law) -> Callable[..., None]:
    size, start, _, _ = story_of(law)
    displace, accelerate = passes(story_of(law))
    steepest, initial_stiffness = law.steepest, law.initial_stiffness
    lows = (0.0,) * at.LAW + tuple(float(each.low) for each in law.parameters.values())
    columns = len(lows)

    @part
    def judge(parameters: Pointer, stories: int, masses: Pointer, step: float, load_limit: float) -> int:
        """Whether one draw is physical, and stable by Gershgorin's bound on its highest mode."""
        load = above = 0.0
        for index in range(stories - 1, -1, -1):
            values = shifted(parameters, index * columns)
            for column in range(columns):
                if not (values[column] >= lows[column] and math.isfinite(values[column])):
                    return INVALID
            of_law = shifted(values, at.LAW)
            own = steepest(of_law) / 2 + dashpot(values, initial_stiffness(of_law)) / step / DAMPING_LIMIT
            coupled = (2 * own if index else own) + 2 * above
            drag = values[at.RAYLEIGH_MASS] * step / DAMPING_LIMIT
            load, above = max(load, coupled * (step**2 / masses[index]) + drag), own
        return DONE if load < load_limit else STEP_TOO_LONG

    def respond(
        parameters: Floats,
        masses: Floats,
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
        weighted residuals. `parameters` is (draws, stories, columns)."""
        stories = parameters.shape[1]
        keep_responses = responses.size > 0
        # Stability is judged before the halvings, so that each of them halves every draw's step.
        runnable, draws = np.empty(len(parameters), np.int64), 0
        for draw in range(len(parameters)):
            values = shifted(address(parameters), draw * stories * columns)
            outcomes[draw] = judge(values, stories, address(masses), dt / substeps, load_limit)
            runnable[draws] = draw
            draws += outcomes[draw] == DONE
        if not draws:
            return
        substeps <<= halvings
        step = dt / substeps
        mobilities = np.empty(stories)
        for index in range(stories):
            mobilities[index] = step**2 / masses[index]

        all_vectors = -(-draws // WIDTH)
        blocks = -(-all_vectors // max(_STORIES_IN_FLIGHT // stories, 1))
        block_vectors = -(-all_vectors // blocks)
        building_size = stories * size
        arena = aligned_empty(block_vectors * (building_size + WIDTH + stories * WIDTH * private))
        state = shifted(address(arena), ORIGIN)
        sums = shifted(address(arena), block_vectors * building_size)
        memory = shifted(sums, block_vectors * WIDTH)

        for first in range(0, draws, block_vectors * WIDTH):
            count = min(block_vectors * WIDTH, draws - first)
            vectors = -(-count // WIDTH)
            for slot in range(vectors * WIDTH):
                draw = runnable[first + min(slot, count - 1)]  # Spare lanes repeat the last draw.
                lane = shifted(state, slot // WIDTH * building_size + slot % WIDTH)
                sums[slot] = 0.0
                for index in range(stories):
                    cell = shifted(lane, index * size)
                    values = shifted(address(parameters), (draw * stories + index) * columns)
                    of_law = shifted(values, at.LAW)
                    start(cell, of_law, address(tables), memory, (slot * stories + index) * private)
                    start_floor(cell, values, initial_stiffness(of_law), step, ground[0] * step**2)

            done = sample = substep = 0
            for moment in range(len(read_steps)):
                while done < read_steps[moment]:
                    if substep == substeps:
                        sample, substep = sample + 1, 0
                    done, substep = done + 1, substep + 1
                    rise = ground[sample + 1] - ground[sample]
                    shake = (ground[sample] + rise * (substep / substeps)) * step**2
                    for vector in range(vectors):
                        building = shifted(state, vector * building_size)
                        displace(building, stories, shake, memory, capacity)
                    for vector in range(vectors):
                        building = shifted(state, vector * building_size)
                        accelerate(building, stories, address(mobilities), shake, memory)
                weights = shifted(address(read_weights), moment * WEIGHTS)
                for sensor in range(len(sensors)):
                    quantity, index = sensors[sensor, 0], sensors[sensor, 1]
                    if keep_responses:
                        for vector in range(vectors):
                            value = read(
                                shifted(state, vector * building_size), size, quantity, index, weights
                            )
                            for slot in range(vector * WIDTH, min((vector + 1) * WIDTH, count)):
                                responses[runnable[first + slot], moment, sensor] = lane_of(
                                    value, slot % WIDTH
                                )
                    else:
                        measured, weight = data[moment, sensor], data_weights[moment, sensor]
                        for vector in range(vectors):
                            value = read(
                                shifted(state, vector * building_size), size, quantity, index, weights
                            )
                            residual = (value - measured) * weight
                            put(sums, vector, get(sums, vector) + residual * residual)

            for slot in range(count):
                draw = runnable[first + slot]
                squares[draw] = sums[slot]
                lane = shifted(state, slot // WIDTH * building_size + slot % WIDTH)
                for index in range(stories):
                    outcomes[draw] = max(outcomes[draw], int(lane[index * size + OUTCOME * WIDTH]))
        # Numba frees an array after its last use by name, and the pointers above do not count as one.
        arena[0] = mobilities[0] + parameters[0, 0, 0] + tables[0, 0] + read_weights[0, 0]

    return compile_cached(respond, law)
