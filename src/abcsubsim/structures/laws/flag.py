"""A flag-shaped, self-centring law (Christopoulos, Filiatrault and Folz 2002)."""

from collections.abc import Mapping

from abcsubsim.structures.lanes import Lanes, Pointer, at_least, at_most, get, magnitude, part, put, where
from abcsubsim.structures.law import DRIFT, Constraint, Law, Parameter, PriorSpec, Scales, between, via_peaks

STIFFNESS, POST_YIELD, STRENGTH, HEIGHT, RATIO, OPENING = range(6)


@part
def _advance(story: Pointer, drift: Lanes, change: Lanes) -> None:
    """The opening is the drift that is not elastic. It stays put between the flag's two edges."""
    sign = where(drift < 0.0, -1.0, 1.0)
    activation = get(story, STRENGTH) / get(story, STIFFNESS) * where(drift < 0.0, get(story, RATIO), 1.0)
    least = at_least(magnitude(drift) - activation, 0.0)
    most = at_least(magnitude(drift) - activation * (1.0 - get(story, HEIGHT)), 0.0)
    put(story, OPENING, sign * at_most(at_least(sign * get(story, OPENING), least), most))


@part
def _force(story: Pointer, memory: Pointer) -> Lanes:
    stiffness = get(story, STIFFNESS)
    return stiffness * get(story, DRIFT) - (stiffness - get(story, POST_YIELD)) * get(story, OPENING)


@part
def _steepest(parameters: Pointer) -> float:
    return max(parameters[STIFFNESS], parameters[POST_YIELD])


def _priors(data: Scales) -> dict[str, PriorSpec]:
    return {
        "stiffness": between(data.stiffness / 5, 5 * data.stiffness),
        "post_yield_stiffness": {"uniform": [0.0, 1.5 * data.force / data.drift]},
        "strength": between(data.force / 30, 2 * data.force),
        "flag_height": {"uniform": [0.0, 0.99]},
    }


def _twin(values: Mapping[str, float]) -> tuple[str, list[float]] | None:
    if values.get("negative_strength_ratio", 1) != 1:
        return None
    names = ("stiffness", "post_yield_stiffness", "strength", "flag_height")
    return "SelfCentering", [values[name] for name in names]


LAW = Law(
    __file__,
    parameters={
        "stiffness": Parameter("N/m", allows_low=False, symbol="k₁"),
        "post_yield_stiffness": Parameter("N/m", symbol="k₂"),
        "strength": Parameter("N", allows_low=False, symbol="F_a"),
        "flag_height": Parameter("", high=1.0, symbol="β"),
        "negative_strength_ratio": Parameter("", allows_low=False, default=1.0),
    },
    formula="Slope k₁ between two lines of slope k₂, which leave r = k₁x at F_a and at (1 − β)F_a",
    example={
        "stiffness": 100,
        "post_yield_stiffness": 10,
        "strength": 1,
        "flag_height": 0.6,
        "negative_strength_ratio": 1,
    },
    priors=_priors,
    constraints=(
        Constraint("post_yield_stiffness <= stiffness", "a story that stiffens as it opens makes energy"),
    ),
    twin=_twin,
    twin_arguments="k1 k2 sigAct beta",
    twin_needs_steps=True,
    rows=6,
    force=_force,
    move=via_peaks(_advance),
    steepest=_steepest,
)
