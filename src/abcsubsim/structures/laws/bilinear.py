"""Two slopes, with kinematic hardening: a spring beside an elastoplastic one."""

from collections.abc import Mapping

from abcsubsim.structures.lanes import Lanes, Pointer, at_least, at_most, get, part, put
from abcsubsim.structures.law import DRIFT, Constraint, Law, Parameter, PriorSpec, Scales, between, via_peaks

STIFFNESS, POST_YIELD, YIELD, ELASTIC_DRIFT = range(4)


@part
def _advance(story: Pointer, drift: Lanes, change: Lanes) -> None:
    limit = get(story, YIELD)
    put(story, ELASTIC_DRIFT, at_least(at_most(get(story, ELASTIC_DRIFT) + change, limit), 0.0 - limit))


@part
def _force(story: Pointer, memory: Pointer) -> Lanes:
    hardening = get(story, POST_YIELD)
    return hardening * get(story, DRIFT) + (get(story, STIFFNESS) - hardening) * get(story, ELASTIC_DRIFT)


@part
def _steepest(parameters: Pointer) -> float:
    return max(parameters[STIFFNESS], parameters[POST_YIELD])


def _priors(data: Scales) -> dict[str, PriorSpec]:
    return {
        "stiffness": between(data.stiffness / 5, 5 * data.stiffness),
        "post_yield_stiffness": {"uniform": [0.0, 1.5 * data.force / data.drift]},
        "yield_displacement": between(min(data.force / data.stiffness, data.drift) / 30, 2 * data.drift),
    }


def _twin(values: Mapping[str, float]) -> tuple[str, list[float]] | None:
    k = values["stiffness"]
    if values["post_yield_stiffness"] > k:  # Steel01 cannot stiffen.
        return None
    return "Steel01", [k * values["yield_displacement"], k, values["post_yield_stiffness"] / k]


LAW = Law(
    __file__,
    parameters={
        "stiffness": Parameter("N/m", allows_low=False, symbol="k₁"),
        "post_yield_stiffness": Parameter("N/m", symbol="k₂"),
        "yield_displacement": Parameter("m", allows_low=False, symbol="z_y"),
    },
    formula="r = k₂x + (k₁ − k₂)z, where z follows x between ±z_y",
    example={"stiffness": 100, "post_yield_stiffness": 10, "yield_displacement": 0.01},
    priors=_priors,
    constraints=(
        Constraint("post_yield_stiffness <= stiffness", "a story that stiffens as it yields makes energy"),
    ),
    twin=_twin,
    twin_arguments="Fy E0 b",
    rows=4,
    force=_force,
    move=via_peaks(_advance),
    steepest=_steepest,
)
