"""A drift turns between two steps. A hysteresis law that missed the peak would keep the error for good."""

from abcsubsim.structures.kernel.compiling import part
from abcsubsim.structures.kernel.lanes import Lanes


@part
def overshoot(rate_before: Lanes, rate: Lanes) -> Lanes:
    """How far the drift went on from the last step, if its rate a step changed linearly through zero."""
    return 0.5 * rate_before * rate_before / (rate_before - rate)
