"""A parameter as a study file gives it: a number, one number a story, or a prior."""

import math
from typing import Annotated, Any, Self

from pydantic import PlainValidator, model_validator

from abcsubsim.inference.models.priors import (
    Integer,
    LogNormal,
    LogUniform,
    Normal,
    Prior,
    TruncatedNormal,
    Uniform,
)
from abcsubsim.study.document.fields import (
    Bound,
    Flag,
    Interval,
    Number,
    Positive,
    Refusal,
    Section,
    Text,
    number,
)
from abcsubsim.study.limits import MAX_LOG_SD

_DISTRIBUTIONS = ("uniform", "loguniform", "normal", "lognormal", "truncated_normal", "integer")
_SPELLINGS = {name.replace("_", ""): name for name in _DISTRIBUTIONS}


class NormalSpec(Section):
    mean: Number
    sd: Positive


class LogNormalSpec(Section):
    median: Positive
    log_sd: Positive

    @model_validator(mode="after")
    def _spread_is_of_the_logarithm(self) -> Self:
        if self.log_sd > MAX_LOG_SD:
            cure = "Give the standard deviation of the natural logarithm: 0.2 is a spread of about 20 %"
            raise Refusal(f"{self.log_sd:g} passes the limit of {MAX_LOG_SD}. {cure}", "log_sd")
        return self


class TruncatedNormalSpec(NormalSpec):
    low: Bound = -math.inf
    high: Bound = math.inf


class PriorSpec(Section):
    uniform: Interval | None = None
    loguniform: Interval | None = None
    normal: NormalSpec | None = None
    lognormal: LogNormalSpec | None = None
    truncated_normal: TruncatedNormalSpec | None = None
    integer: Interval | None = None
    per_story: Flag = False
    per_mode: Flag = False
    per_event: Flag = False
    unit: Text | None = None

    @model_validator(mode="after")
    def _one_distribution(self) -> Self:
        given = [name for name in _DISTRIBUTIONS if getattr(self, name) is not None]
        if len(given) != 1:
            raise Refusal(
                f"a prior has one distribution, not {len(given)}. Give one of: {', '.join(_DISTRIBUTIONS)}"
            )
        try:
            self.prior()
        except ValueError as error:
            raise Refusal(str(error), given[0]) from error
        return self

    def prior(self) -> Prior:
        if self.uniform:
            return Uniform(*self.uniform)
        if self.loguniform:
            return LogUniform(*self.loguniform)
        if self.integer:
            return Integer(*self.integer)
        if self.normal:
            return Normal(**dict(self.normal))
        if self.lognormal:
            return LogNormal(**dict(self.lognormal))
        assert self.truncated_normal
        return TruncatedNormal(**dict(self.truncated_normal))


def _respelt(prior: dict[str, Any]) -> dict[str, Any]:
    """`log_uniform` and `log-uniform` mean `loguniform`."""
    names = [_SPELLINGS.get(name.lower().replace("_", "").replace("-", ""), name) for name in prior]
    return dict(zip(names, prior.values(), strict=True)) if len(set(names)) == len(names) else prior


def parameter_spec(value: Any) -> float | tuple[float, ...] | PriorSpec:
    if isinstance(value, dict):
        return PriorSpec.model_validate(_respelt(value))
    if isinstance(value, list):
        return tuple(number(item) for item in value)
    if value is None:
        raise Refusal(
            "there is no value. Give a number, one number a story, or a prior such as {uniform: [0, 1]}"
        )
    return number(value)


ParameterSpec = Annotated[float | tuple[float, ...] | PriorSpec, PlainValidator(parameter_spec)]
