"""From a model's parameters to priors and fixed values, refusing what is physically impossible."""

import math
from dataclasses import dataclass, field

from abcsubsim.inference.models.priors import Normal, Prior, TruncatedNormal
from abcsubsim.structures.laws import Parameter
from abcsubsim.study.document.fields import Refusal, below
from abcsubsim.study.keys.layouts import INITIAL_STATE, Layout, building_layout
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
    per_event: list[str] = field(default_factory=list)
    """The priors of which each event has a parameter of its own."""


def resolve_parameters(given: dict[str, ParameterSpec], law: str | Layout | None, stories: int) -> Parameters:
    """`law` is None for a user's simulator, whose parameters may have any name and any value."""
    layout = building_layout([law] * stories) if isinstance(law, str) else law
    resolved = Parameters()
    # A story's own value comes after the one for all stories, which it overrides.
    for name in sorted(given, key=lambda name: layout is not None and name not in layout.kinds):
        with below(name):
            if layout:
                _add_to_layout(resolved, name, given, layout)
            else:
                _add_to_simulator(resolved, name, given[name], stories)
    if layout:
        layout.require_all({*resolved.priors, *resolved.fixed})
    if len(resolved.priors) > MAX_PARAMETERS:
        raise Refusal(f"the free parameters pass the limit of {MAX_PARAMETERS:,}. Fix or share some")
    if layout and "post_yield_stiffness" in given:
        _require_softening(resolved, layout)
    return resolved


def _add_to_simulator(resolved: Parameters, name: str, spec: ParameterSpec, stories: int) -> None:
    by_story = isinstance(spec, tuple) or (isinstance(spec, PriorSpec) and spec.per_story)
    if isinstance(spec, PriorSpec) and spec.per_mode:
        raise Refusal("only `law: modal` has modes. Remove this key", "per_mode")
    if by_story and not stories:
        raise Refusal("a value for each story needs the number of stories. Add structure.masses")
    if isinstance(spec, PriorSpec):
        names = [f"{name}_{story + 1}" for story in range(stories)] if by_story else [name]
        _add_priors(resolved, names, spec, _UNRESTRICTED)
    else:
        _require_one_each(spec, stories, "story")
        resolved.fixed[name] = spec


def _add_to_layout(resolved: Parameters, name: str, given: dict[str, ParameterSpec], layout: Layout) -> None:
    spec, (kind, rows) = given[name], layout.find(name)
    if isinstance(spec, PriorSpec) and spec.per_mode and layout.row != "mode":
        raise Refusal("only `law: modal` has modes. Write per_story, or remove this key", "per_mode")
    by_row = isinstance(spec, tuple) or (isinstance(spec, PriorSpec) and (spec.per_story or spec.per_mode))
    if by_row and not layout.row:
        raise Refusal("a specimen has no stories. Give one number, or a prior without per_story")
    if by_row and (not kind.per_story or name not in layout.kinds):
        whose = f"one {layout.row}" if kind.per_story else "the whole building"
        raise Refusal(f"this belongs to {whose}. Give one number, or a prior without per_{layout.row}")
    if not isinstance(spec, PriorSpec):
        _require_one_each(spec, len(layout.rows), layout.row)
        for value in [spec[row] for row in rows] if isinstance(spec, tuple) else [spec]:
            _require_possible_value(value, kind)
        resolved.fixed[name] = spec
        return
    if spec.unit not in (None, kind.unit):
        raise Refusal(
            f"this parameter is in SI ({kind.unit or 'no unit'}). Convert it and remove `unit`", "unit"
        )
    if name.startswith(INITIAL_STATE):  # No event starts as another did.
        spec = spec.model_copy(update={"per_event": True})
    own = [f"{name}_{row + 1}" for row in rows] if name in layout.kinds and kind.per_story else []
    left = [each for each in own if each not in given]
    if own and not left:
        raise Refusal(f"each {layout.row} has a value of its own, so this sets nothing. Remove it")
    if by_row or name in layout.never_shared:
        _add_priors(resolved, left, spec, kind)
        return
    for each in (each for each in own if each in given and not isinstance(given[each], PriorSpec)):
        cure = f"Add `per_{layout.row}: true`, or give each {layout.row} its own"
        raise Refusal(f"a shared prior cannot stand beside the fixed {each}. {cure}")
    _add_priors(resolved, [name], spec, kind)


def _add_priors(resolved: Parameters, names: list[str], spec: PriorSpec, kind: Parameter) -> None:
    prior = possible_prior(spec.prior(), kind)
    for name in names:
        if name in resolved.priors:
            raise Refusal(f"two parameters would be named {name!r}. Rename one")
        resolved.priors[name] = prior
        resolved.units[name] = spec.unit or kind.unit
        resolved.per_event += [name] * spec.per_event


def _possible_range(kind: Parameter) -> str:
    if math.isfinite(kind.high):
        return f"from {kind.low:g} to {kind.high:g}"
    return f"of {kind.low:g} or more" if kind.allows_low else f"above {kind.low:g}"


def _require_one_each(spec: float | tuple[float, ...], count: int, row: str) -> None:
    if isinstance(spec, tuple) and len(spec) != count:
        stated = "`modes` is" if row == "mode" else "structure.masses has"
        raise Refusal(
            f"the list has {len(spec)} numbers, but {stated} {count}. Give one number a {row}; "
            "for a range write {uniform: [low, high]}"
        )


def _require_possible_value(value: float, kind: Parameter) -> None:
    if not kind.low <= value <= kind.high or (value == kind.low and not kind.allows_low):
        raise Refusal(f"{value:g} is physically impossible. Give a number {_possible_range(kind)}")


def possible_prior(prior: Prior, kind: Parameter) -> Prior:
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


def _require_softening(resolved: Parameters, layout: Layout) -> None:
    for story in (story for story, row in enumerate(layout.rows) if "post_yield_stiffness" in row):
        least = _story_range(resolved, "post_yield_stiffness", story)[0]
        most = _story_range(resolved, "stiffness", story)[1]
        if least > most:
            raise Refusal(
                f"story {story + 1} would always be stiffer after yield ({least:g} N/m or more) than before "
                f"({most:g} N/m at most). Lower this, or raise the stiffness",
                "post_yield_stiffness",
            )


def _story_range(resolved: Parameters, name: str, story: int) -> tuple[float, float]:
    if (own := f"{name}_{story + 1}") in resolved.priors or own in resolved.fixed:
        name = own
    if name in resolved.priors:
        return resolved.priors[name].bounds
    fixed = resolved.fixed[name]
    value = fixed[story] if isinstance(fixed, tuple) else fixed
    return value, value
