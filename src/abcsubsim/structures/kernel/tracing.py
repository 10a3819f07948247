"""The kernel that drives one story's law along a given path."""

from collections.abc import Callable
from functools import cache

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.structures.kernel.compiling import compile_cached
from abcsubsim.structures.kernel.story import FIRST_CAPACITY, ORIGIN, story_of
from abcsubsim.structures.lanes import WIDTH, address, lane_of, shifted, spread
from abcsubsim.structures.law import MEMORY_FULL, OUTCOME, Law


@cache
def _kernel(law: Law) -> Callable[..., bool]:
    size, start, move, force = story_of(law)

    def follow(
        parameters: Floats, path: Floats, tables: Floats, capacity: int, arena: Floats, forces: Floats
    ) -> bool:
        story, memory = shifted(address(arena), ORIGIN), shifted(address(arena), size)
        for lane in range(WIDTH):
            offset = lane * ((len(arena) - size) // WIDTH)
            start(shifted(story, lane), address(parameters), address(tables), memory, offset)
        for point in range(len(path)):
            move(story, spread(path[point]), spread(0.0), memory, capacity)
            forces[point] = lane_of(force(story, memory), 0)
        return story[OUTCOME * WIDTH] != MEMORY_FULL

    return compile_cached(follow, law)


def follow_path(law: Law, parameters: Floats, path: Floats) -> Floats:
    forces = np.empty(len(path))
    capacity = FIRST_CAPACITY
    while True:
        arena = np.empty(story_of(law).size + WIDTH * law.memory(capacity))
        if _kernel(law)(parameters, path, law.tables(), capacity, arena, forces):
            return forces
        capacity *= 8
