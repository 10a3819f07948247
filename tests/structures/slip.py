"""A toy law, to show that one file is enough: a spring that slips at its strength."""

from abcsubsim.structures.lanes import at_least, at_most, get, part, put
from abcsubsim.structures.law import Law, Parameter, between, via_peaks

STIFFNESS, STRENGTH, FORCE = range(3)


@part
def _advance(story, drift, change):
    limit, trial = get(story, STRENGTH), get(story, FORCE) + get(story, STIFFNESS) * change
    put(story, FORCE, at_least(at_most(trial, limit), -limit))


@part
def _force(story, memory):
    return get(story, FORCE)


LAW = Law(
    __file__,
    parameters={"stiffness": Parameter("N/m", symbol="k"), "strength": Parameter("N", symbol="r_u")},
    formula="dr = k dx, between ±r_u",
    example={"stiffness": 100, "strength": 1},
    priors=lambda data: {
        "stiffness": between(data.stiffness / 5, 5 * data.stiffness),
        "strength": between(data.force / 3, 3 * data.force),
    },
    rows=3,
    force=_force,
    move=via_peaks(_advance),
)
