"""One story under any law. `law` is a constant in each kernel, so the other laws' branches vanish."""

import math

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.structures.kernel import bouc_wen, masing
from abcsubsim.structures.kernel import layout as at
from abcsubsim.structures.kernel.compiling import part, rare_part
from abcsubsim.structures.kernel.lanes import WIDTH, Lanes, Pointer, at_least, at_most, get, put

STORY_SIZE = at.ROWS * WIDTH


@rare_part
def aligned_empty(doubles: int) -> Floats:
    """Memory whose rows do not straddle cache lines."""
    padded = np.empty(doubles + WIDTH)
    skip = -(np.int64(padded.ctypes.data) // 8) % WIDTH
    return padded[skip : skip + doubles]


@rare_part
def load_parameters(cell: Pointer, parameters: Pointer) -> bool:
    """Put one lane at rest with these parameters, and say whether they are physical."""
    valid = True
    for row in range(at.ROWS):
        value = parameters[row] if row < at.PARAMETER_ROWS else 0.0
        cell[row * WIDTH] = value
        valid &= 0 <= value < math.inf
    return valid


@part
def move_to(law: int, story: Pointer, drift: Lanes, memory: Pointer, capacity: int) -> Lanes:
    """Move straight to a new drift and give the restoring force. Staying put changes nothing."""
    stiffness = get(story, at.STIFFNESS)
    if law == at.LINEAR:
        force = stiffness * drift
    elif law == at.MASING:
        force = masing.force(story, drift, memory, capacity)
    else:
        change = drift - get(story, at.DRIFT)
        if law == at.BILINEAR:
            limit = get(story, at.YIELD)
            elastic = at_least(at_most(get(story, at.ELASTIC_DRIFT) + change, limit), 0.0 - limit)
        else:
            elastic = bouc_wen.elastic_drift(story, change)
        put(story, at.ELASTIC_DRIFT, elastic)
        hardening = get(story, at.POST_YIELD)
        force = hardening * drift + (stiffness - hardening) * elastic
    put(story, at.DRIFT, drift)
    return force
