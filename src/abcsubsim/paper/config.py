"""The keys of config/config.yaml."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, ValidationError

from abcsubsim.errors import InputError
from abcsubsim.study import limits
from abcsubsim.study.document.fields import Name, Section, Text, Whole, between, one_of
from abcsubsim.study.document.validation import first_problem

PLACE = "config/config.yaml or --config"


class Config(Section):
    seed: Annotated[Whole, between(0, limits.MAX_SEED)] = 1
    replicates: Annotated[Whole, between(1, limits.MAX_REPLICATES)] = 3
    el_centro: Annotated[
        str, one_of(("auto", "original", "stand_in")), AfterValidator(lambda word: word.replace("_", "-"))
    ] = "auto"
    studies: Annotated[dict[Name, Text], BeforeValidator(lambda studies: studies or {})] = {}


def checked_config(config: Mapping[str, Any]) -> Config:
    try:
        return Config.model_validate(_as_text(config))
    except ValidationError as error:
        key, problem = first_problem(error)
        raise InputError(f"{PLACE}, {'.'.join(map(str, key))}: {problem}") from None


def _as_text(value: Any) -> Any:
    """Snakemake has already typed the values, and the study file's fields start from text."""
    if isinstance(value, Mapping):
        return {str(key): _as_text(item) for key, item in value.items()}
    return value if value is None or isinstance(value, list) else str(value)
