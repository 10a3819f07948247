"""The story laws on their own: a path of drifts in, the restoring forces out."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from abcsubsim.arrays import Floats
from abcsubsim.errors import InputError
from abcsubsim.structures.kernel.tracing import follow_path
from abcsubsim.structures.laws import law_named


def trace(law: str, parameters: Mapping[str, float], drifts: ArrayLike) -> Floats:
    """The restoring force at each drift, for a story that starts at rest and moves straight between them."""
    chosen = law_named(law)
    values = {**chosen.defaults(parameters), **parameters}
    kinds = chosen.all_parameters
    if wrong := [name for name, x in values.items() if not (math.isfinite(x) and x >= kinds[name].low)]:
        raise InputError(f"the {law} law needs a finite value, within its range, for {', '.join(wrong)}")
    row = np.array([values[name] for name in chosen.parameters], dtype=float)
    return follow_path(chosen, row, np.array(drifts, dtype=float))
