"""The kernel that shakes a batch of buildings."""

from collections.abc import Callable
from functools import cache

import numpy as np

from abcsubsim.arrays import Floats, Integers
from abcsubsim.structures.kernel import layout as at
from abcsubsim.structures.kernel import masing
from abcsubsim.structures.kernel.compiling import compile_cached, rare_part
from abcsubsim.structures.kernel.lanes import WIDTH, Pointer, address, get, lane_of, put, shifted
from abcsubsim.structures.kernel.readout import WEIGHTS, read
from abcsubsim.structures.kernel.stepping import accelerate, displace, stability_load, start_floor
from abcsubsim.structures.kernel.story import STORY_SIZE, aligned_empty, load_parameters

# Each step waits for the one before, so a few vectors of buildings take turns to keep the processor busy.
_STORIES_IN_FLIGHT = 9


@rare_part
def _start_lane(lane: Pointer, stories: int, parameters: Pointer, step: float, ground: float) -> bool:
    valid = True
    for index in range(stories):
        cell = shifted(lane, index * STORY_SIZE)
        valid &= load_parameters(cell, shifted(parameters, index * at.PARAMETER_ROWS))
        start_floor(cell, step, ground)
    return valid


@rare_part
def _idle_lane(lane: Pointer, stories: int) -> None:
    """Cut the stories of a draw that is handed back, so that it cannot thrash and hold up its neighbours."""
    for index in range(stories):
        cell = shifted(lane, index * STORY_SIZE)
        for row in range(at.PARAMETER_ROWS):
            cell[row * WIDTH] = 1e30 if row in (at.YIELD, at.STRENGTH) else 0.0


@cache
def response_kernel(name: str) -> Callable[..., None]:
    law = at.LAW_CODES[name]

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
        data: Floats,
        data_weights: Floats,
        responses: Floats,
        squares: Floats,
        outcomes: Integers,
    ) -> None:
        """Fill `responses` (draws, times, sensors), or if that is empty `squares`, the sums of squared
        weighted residuals. `parameters` is (draws, stories, layout.COLUMNS)."""
        draws, stories, _ = parameters.shape
        keep_responses = responses.size > 0
        coarse_step = dt / substeps
        substeps <<= halvings
        step = dt / substeps
        mobilities = np.empty((2, stories))
        for index in range(stories):
            mobilities[0, index] = step**2 / masses[index]
            mobilities[1, index] = coarse_step**2 / masses[index]

        all_vectors = -(-draws // WIDTH)
        blocks = -(-all_vectors // max(_STORIES_IN_FLIGHT // stories, 1))
        block_vectors = -(-all_vectors // blocks)
        building_size = stories * STORY_SIZE
        private = masing.private_size(capacity) if law == at.MASING else 0
        arena = aligned_empty(block_vectors * (building_size + WIDTH + stories * WIDTH * private))
        state = address(arena)
        sums = shifted(state, block_vectors * building_size)
        memory = shifted(sums, block_vectors * WIDTH)

        for first in range(0, draws, block_vectors * WIDTH):
            count = min(block_vectors * WIDTH, draws - first)
            vectors, runnable = -(-count // WIDTH), False
            for slot in range(vectors * WIDTH):
                draw = first + min(slot, count - 1)  # Spare lanes repeat the last draw.
                lane = shifted(state, slot // WIDTH * building_size + slot % WIDTH)
                values = shifted(address(parameters), draw * stories * at.PARAMETER_ROWS)
                # Stability is judged before the halvings, so that each of them halves every draw's step.
                _start_lane(lane, stories, values, coarse_step, 0.0)
                load = stability_load(lane, stories, shifted(address(mobilities), stories))
                valid = _start_lane(lane, stories, values, step, ground[0] * step**2)
                outcomes[draw] = (
                    at.INVALID if not valid else at.DONE if load < load_limit else at.STEP_TOO_LONG
                )
                if outcomes[draw] == at.DONE:
                    runnable = True
                else:
                    _idle_lane(lane, stories)
                sums[slot] = 0.0
                if law == at.MASING:
                    for index in range(stories):
                        offset = (slot * stories + index) * private
                        masing.start(shifted(lane, index * STORY_SIZE), address(tables), memory, offset)

            done = sample = substep = 0
            for moment in range(len(read_steps) if runnable else 0):
                while done < read_steps[moment]:
                    if substep == substeps:
                        sample, substep = sample + 1, 0
                    done, substep = done + 1, substep + 1
                    rise = ground[sample + 1] - ground[sample]
                    shake = (ground[sample] + rise * (substep / substeps)) * step**2
                    for vector in range(vectors):
                        building = shifted(state, vector * building_size)
                        displace(law, building, stories, shake, memory, capacity)
                    for vector in range(vectors):
                        building = shifted(state, vector * building_size)
                        accelerate(law, building, stories, address(mobilities), shake, memory)
                weights = shifted(address(read_weights), moment * WEIGHTS)
                for sensor in range(len(sensors)):
                    quantity, index = sensors[sensor, 0], sensors[sensor, 1]
                    if keep_responses:
                        for vector in range(vectors):
                            value = read(shifted(state, vector * building_size), quantity, index, weights)
                            for slot in range(vector * WIDTH, min((vector + 1) * WIDTH, count)):
                                responses[first + slot, moment, sensor] = lane_of(value, slot % WIDTH)
                    else:
                        measured, weight = data[moment, sensor], data_weights[moment, sensor]
                        for vector in range(vectors):
                            value = read(shifted(state, vector * building_size), quantity, index, weights)
                            residual = (value - measured) * weight
                            put(sums, vector, get(sums, vector) + residual * residual)

            for slot in range(count):
                squares[first + slot] = sums[slot]
                if law == at.MASING and outcomes[first + slot] == at.DONE:
                    lane = shifted(state, slot // WIDTH * building_size + slot % WIDTH)
                    for index in range(stories):
                        if lane[index * STORY_SIZE + at.DEPTH * WIDTH] == masing.OVERFLOWED:
                            outcomes[first + slot] = at.STACK_FULL
        # Numba frees an array after its last use by name, and the pointers above do not count as one.
        arena[0] = mobilities[0, 0] + parameters[0, 0, 0] + tables[0, 0] + read_weights[0, 0]

    return compile_cached(respond, name)
