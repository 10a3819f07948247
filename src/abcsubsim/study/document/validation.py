"""Checking a YAML file against its keys, with one message that names the line."""

from pathlib import Path
from typing import TypeVar

from pydantic import ValidationError

from abcsubsim.study.document.fields import Refusal, Section
from abcsubsim.study.document.source import Key, Source
from abcsubsim.study.document.yaml_file import read_yaml

Spec = TypeVar("Spec", bound=Section)


def read_checked(kind: type[Spec], path: Path, if_empty: str = "Check its path") -> tuple[Spec, Source]:
    source = Source(path)
    if (content := read_yaml(source)) is None:
        raise source.error((), f"the file is empty. {if_empty}")
    try:
        return kind.model_validate(content), source
    except ValidationError as error:
        raise source.error(*first_problem(error)) from None


def first_problem(error: ValidationError) -> tuple[Key, str]:
    problem = error.errors(include_url=False)[0]
    key = tuple(part for part in problem["loc"] if part != "[key]")
    cause = problem.get("ctx", {}).get("error")
    if isinstance(cause, Refusal):
        return (*key, *cause.key), str(cause)
    if problem["type"] == "missing":
        return key[:-1], f"the key `{key[-1]}` is missing. Add it"
    shapes = {"tuple_type": "a list, as in [a, b]", "dict_type": "`key: value` pairs"}
    if problem["type"] in shapes:
        return key, f"this has the wrong form. Write {shapes[problem['type']]}"
    return key, f"{problem['msg']}. Correct it"
