"""The kernel that drives one story's law along a given path."""

from collections.abc import Callable
from functools import cache

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.structures.kernel import layout as at
from abcsubsim.structures.kernel import masing
from abcsubsim.structures.kernel.compiling import compile_cached
from abcsubsim.structures.kernel.lanes import WIDTH, address, lane_of, shifted, spread
from abcsubsim.structures.kernel.story import STORY_SIZE, load_parameters, move, restoring_force

# The depth of nested loops that there is room for at first. A path that needs more is run again.
FIRST_CAPACITY = 128


@cache
def _kernel() -> Callable[..., bool]:
    def follow(
        law: int,
        parameters: Floats,
        path: Floats,
        tables: Floats,
        capacity: int,
        arena: Floats,
        forces: Floats,
    ) -> bool:
        story = address(arena)
        memory = shifted(story, STORY_SIZE)
        for lane in range(WIDTH):
            load_parameters(shifted(story, lane), address(parameters))
            if law == at.MASING:
                masing.start(
                    shifted(story, lane), address(tables), memory, lane * masing.private_size(capacity)
                )
        for point in range(len(path)):
            move(law, story, spread(path[point]), spread(0.0), memory, capacity)
            forces[point] = lane_of(restoring_force(law, story, memory), 0)
        return story[at.DEPTH * WIDTH] != masing.OVERFLOWED

    return compile_cached(follow, "any")


def follow_path(law: str, parameters: Floats, path: Floats, tables: Floats) -> Floats:
    forces = np.empty(len(path))
    capacity = FIRST_CAPACITY
    while True:
        arena = np.empty(STORY_SIZE + WIDTH * masing.private_size.py_func(capacity))
        if _kernel()(at.LAW_CODES[law], parameters, path, tables, capacity, arena, forces):
            return forces
        capacity *= 8
