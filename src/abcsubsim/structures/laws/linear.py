"""A linear spring."""

from abcsubsim.structures.lanes import Lanes, Pointer, get, part
from abcsubsim.structures.law import DRIFT, Law, Parameter, between

STIFFNESS = 0


@part
def _force(story: Pointer, memory: Pointer) -> Lanes:
    return get(story, STIFFNESS) * get(story, DRIFT)


LAW = Law(
    __file__,
    parameters={"stiffness": Parameter("N/m", allows_low=False, symbol="k")},
    formula="r = kx",
    example={"stiffness": 100},
    priors=lambda data: {
        "stiffness": between(min(data.stiffness, data.force / data.drift) / 5, 5 * data.stiffness)
    },
    twin=lambda values: ("Elastic", [values["stiffness"]]),
    twin_arguments="E",
    rows=1,
    force=_force,
)
