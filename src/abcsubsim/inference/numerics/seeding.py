"""Random streams that depend on nothing but a seed and a few names."""

import hashlib
from numbers import Integral

import numpy as np

from abcsubsim.errors import InputError


def stream(seed: int, *names: object) -> np.random.Generator:
    """Keyed by name, not by position, so that adding a model class leaves the others' draws alone."""
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"the seed must be a whole number, 0 or more, not {seed!r}")
    key = hashlib.sha256(repr([str(name) for name in names]).encode()).digest()
    return np.random.default_rng([int(seed), int.from_bytes(key, "little")])
