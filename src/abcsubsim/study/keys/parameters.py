"""From a model's parameters to priors and fixed values, refusing what is physically impossible."""

import math
from dataclasses import dataclass, field

from abcsubsim.inference.models.priors import Normal, Prior, TruncatedNormal
from abcsubsim.structures.laws import LAWS, PARAMETERS, Parameter
from abcsubsim.study.document.fields import Refusal, unknown_key_cure
from abcsubsim.study.keys.priors import ParameterSpec, PriorSpec
from abcsubsim.study.limits import MAX_PARAMETERS

NEGLIGIBLE_TAIL_SDS = 3
"""Cutting a normal prior this far out moves the log evidence by 0.001."""

_UNRESTRICTED = Parameter("", low=-math.inf)


@dataclass
class Parameters:
    priors: dict[str, Prior] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    fixed: dict[str, float | tuple[float, ...]] = field(default_factory=dict)


def resolve_parameters(given: dict[str, ParameterSpec], law: str | None, stories: int) -> Parameters:
    """`law` is None for a user's simulator, whose parameters may have any name and any value."""
    if law:
        _require_those_of_the_law(given, law)
    resolved = Parameters()
    for name, spec in given.items():
        try:
            _add(resolved, name, spec, LAWS[law].all_parameters[name] if law else _UNRESTRICTED, stories)
        except Refusal as refusal:
            raise Refusal(str(refusal), name, *refusal.key) from refusal
    if not resolved.priors:
        raise Refusal("every parameter is fixed. Give at least one a prior, such as {uniform: [0, 1]}")
    if len(resolved.priors) > MAX_PARAMETERS:
        raise Refusal(f"the free parameters pass the limit of {MAX_PARAMETERS:,}. Fix or share some")
    if law and "post_yield_stiffness" in given:
        _require_softening(resolved, stories)
    return resolved


def _require_those_of_the_law(given: dict[str, ParameterSpec], law: str) -> None:
    allowed = LAWS[law].all_parameters
    for name in given:
        if name in PARAMETERS and name not in allowed:
            raise Refusal(f"the {law} law has no such parameter. Remove it, or change the law", name)
        if name not in allowed:
            raise Refusal(f"unknown key. {unknown_key_cure(name, allowed)}", name)
    for name in allowed:
        if name not in given and allowed[name].default is None:
            raise Refusal(f"the {law} law needs {name!r}. Add it, as a number or a prior")


def _add(resolved: Parameters, name: str, spec: ParameterSpec, kind: Parameter, stories: int) -> None:
    by_story = isinstance(spec, tuple) or (isinstance(spec, PriorSpec) and spec.per_story)
    if by_story and not kind.per_story:
        raise Refusal("this belongs to the whole building. Give one number, or a prior without per_story")
    if by_story and not stories:
        raise Refusal("a value for each story needs the number of stories. Add structure.masses")
    if not isinstance(spec, PriorSpec):
        _require_possible_values(spec, kind, stories)
        resolved.fixed[name] = spec
        return
    if kind is not _UNRESTRICTED and spec.unit not in (None, kind.unit):
        raise Refusal(
            f"this parameter is in SI ({kind.unit or 'no unit'}). Convert it and remove `unit`", "unit"
        )
    prior = _possible_prior(spec.prior(), kind)
    for free in [f"{name}_{story + 1}" for story in range(stories)] if by_story else [name]:
        if free in resolved.priors:
            raise Refusal(f"two parameters would be named {free!r}. Rename one")
        resolved.priors[free] = prior
        resolved.units[free] = spec.unit or kind.unit


def _possible_range(kind: Parameter) -> str:
    if math.isfinite(kind.high):
        return f"from {kind.low:g} to {kind.high:g}"
    return f"of {kind.low:g} or more" if kind.allows_low else f"above {kind.low:g}"


def _require_possible_values(spec: float | tuple[float, ...], kind: Parameter, stories: int) -> None:
    if isinstance(spec, tuple) and len(spec) != stories:
        raise Refusal(
            f"the list has {len(spec)} numbers, but structure.masses has {stories}. Give one number a story; "
            "for a range write {uniform: [low, high]}"
        )
    for value in spec if isinstance(spec, tuple) else [spec]:
        if not kind.low <= value <= kind.high or (value == kind.low and not kind.allows_low):
            raise Refusal(f"{value:g} is physically impossible. Give a number {_possible_range(kind)}")


def _possible_prior(prior: Prior, kind: Parameter) -> Prior:
    """The prior itself; or, where only the far tail of a normal one is impossible, that prior without it."""
    low, high = prior.bounds
    if kind.low <= low and high <= kind.high:
        return prior
    problem = f"this prior reaches physically impossible values: only those {_possible_range(kind)} can be"
    if not isinstance(prior, Normal | TruncatedNormal):
        raise Refusal(f"{problem}. Give a prior whose bounds lie in that range")
    margin = NEGLIGIBLE_TAIL_SDS * prior.sd * (1 - 1e-9)
    reach = (min(prior.mean, high) - margin, max(prior.mean, low) + margin)
    if (low < kind.low and (math.isfinite(low) or reach[0] < kind.low)) or (
        high > kind.high and (math.isfinite(high) or reach[1] > kind.high)
    ):
        raise Refusal(f"{problem}. Use truncated_normal with `low` and `high` in that range, or a smaller sd")
    return TruncatedNormal(prior.mean, prior.sd, max(low, kind.low), min(high, kind.high))


def _require_softening(resolved: Parameters, stories: int) -> None:
    for story in range(stories):
        least = _story_range(resolved, "post_yield_stiffness", story)[0]
        most = _story_range(resolved, "stiffness", story)[1]
        if least > most:
            raise Refusal(
                f"story {story + 1} would always be stiffer after yield ({least:g} N/m or more) than before "
                f"({most:g} N/m at most). Lower this, or raise the stiffness",
                "post_yield_stiffness",
            )


def _story_range(resolved: Parameters, name: str, story: int) -> tuple[float, float]:
    if name not in resolved.fixed:
        return (resolved.priors.get(name) or resolved.priors[f"{name}_{story + 1}"]).bounds
    fixed = resolved.fixed[name]
    value = fixed[story] if isinstance(fixed, tuple) else fixed
    return value, value
