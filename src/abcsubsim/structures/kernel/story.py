"""One story under any law. `law` is a constant in each kernel, so the other laws' branches vanish."""

import math

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.structures.kernel import bouc_wen, masing
from abcsubsim.structures.kernel import layout as at
from abcsubsim.structures.kernel.compiling import part, rare_part
from abcsubsim.structures.kernel.lanes import WIDTH, Lanes, Pointer, at_least, at_most, bits, get, put, where
from abcsubsim.structures.kernel.peaks import overshoot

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
def _stretch(law: int, story: Pointer, change: Lanes) -> None:
    if law == at.BILINEAR:
        limit = get(story, at.YIELD)
        elastic = at_least(at_most(get(story, at.ELASTIC_DRIFT) + change, limit), 0.0 - limit)
    else:
        elastic = bouc_wen.elastic_drift(story, change)
    put(story, at.ELASTIC_DRIFT, elastic)


@part
def move(law: int, story: Pointer, drift: Lanes, rate: Lanes, memory: Pointer, capacity: int) -> None:
    """Go to a new drift and drift rate, by way of the peak wherever the rate has changed sign."""
    rate_before = get(story, at.DRIFT_RATE)
    turned = rate * rate_before < 0.0
    if law == at.MASING:
        masing.move(story, bits(turned), (rate_before, rate), drift, memory, capacity)
    elif law != at.LINEAR:
        last = get(story, at.DRIFT)
        if bits(turned):
            onward = where(turned, overshoot(rate_before, rate), 0.0)
            _stretch(law, story, onward)
            last = last + onward
        _stretch(law, story, drift - last)
    put(story, at.DRIFT, drift)
    put(story, at.DRIFT_RATE, rate)


@part
def restoring_force(law: int, story: Pointer, memory: Pointer) -> Lanes:
    if law == at.MASING:
        return masing.force(story, memory)
    stiffness, drift = get(story, at.STIFFNESS), get(story, at.DRIFT)
    if law == at.LINEAR:
        return stiffness * drift
    hardening = get(story, at.POST_YIELD)
    return hardening * drift + (stiffness - hardening) * get(story, at.ELASTIC_DRIFT)
