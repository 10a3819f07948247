"""The kernel that drives a batch of specimens along one imposed path."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from abcsubsim.arrays import Floats, Integers
from abcsubsim.structures.kernel.compiling import compile_cached
from abcsubsim.structures.kernel.story import ORIGIN, aligned_empty, story_of
from abcsubsim.structures.lanes import WIDTH, address, get, lane_of, put, shifted, spread
from abcsubsim.structures.law import DONE, INVALID, OUTCOME, Law

# Each step waits for the one before, so a few vectors take turns to keep the processor busy.
_VECTORS_IN_FLIGHT = 4


@cache
def imposing_kernel(law: Law) -> Callable[..., None]:
    size, start, move, force = story_of(law)
    lows = tuple(float(each.low) for each in law.parameters.values())
    columns = len(lows)

    def impose(
        parameters: Floats,
        path: Floats,
        rows: Integers,
        tables: Floats,
        capacity: int,
        private: int,
        data: Floats,
        weights: Floats,
        forces: Floats,
        squares: Floats,
        outcomes: Integers,
    ) -> None:
        """Fill `forces` (draws, rows), or if that is empty `squares`, the sums of squared weighted residuals.
        `parameters` is (draws, columns)."""
        runnable, draws = np.empty(len(parameters), np.int64), 0
        for draw in range(len(parameters)):
            outcomes[draw] = DONE
            for column in range(columns):
                if not (parameters[draw, column] >= lows[column] and math.isfinite(parameters[draw, column])):
                    outcomes[draw] = INVALID
            runnable[draws] = draw
            draws += outcomes[draw] == DONE

        arena = aligned_empty(_VECTORS_IN_FLIGHT * (size + WIDTH + WIDTH * private))
        state = shifted(address(arena), ORIGIN)
        sums = shifted(address(arena), _VECTORS_IN_FLIGHT * size)
        memory = shifted(sums, _VECTORS_IN_FLIGHT * WIDTH)

        for first in range(0, draws, _VECTORS_IN_FLIGHT * WIDTH):
            count = min(_VECTORS_IN_FLIGHT * WIDTH, draws - first)
            vectors = -(-count // WIDTH)
            for slot in range(vectors * WIDTH):
                draw = runnable[first + min(slot, count - 1)]  # Spare lanes repeat the last draw.
                cell = shifted(state, slot // WIDTH * size + slot % WIDTH)
                values = shifted(address(parameters), draw * columns)
                start(cell, values, address(tables), memory, slot * private)
                sums[slot] = 0.0

            point = 0
            for reading in range(len(rows)):
                while point <= rows[reading]:
                    for vector in range(vectors):
                        move(
                            shifted(state, vector * size), spread(path[point]), spread(0.0), memory, capacity
                        )
                    point += 1
                for vector in range(vectors):
                    value = force(shifted(state, vector * size), memory)
                    if forces.size:
                        for slot in range(vector * WIDTH, min((vector + 1) * WIDTH, count)):
                            forces[runnable[first + slot], reading] = lane_of(value, slot % WIDTH)
                    else:
                        residual = (value - data[reading]) * weights[reading]
                        put(sums, vector, get(sums, vector) + residual * residual)

            for slot in range(count):
                draw = runnable[first + slot]
                squares[draw] = sums[slot]
                outcomes[draw] = int(state[slot // WIDTH * size + slot % WIDTH + OUTCOME * WIDTH])
        # Numba frees an array after its last use by name, and the pointers above do not count as one.
        arena[0] = parameters[0, 0] + tables[0, 0]

    return compile_cached(impose, law)
