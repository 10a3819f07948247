"""The workflow's YAML files are checked like a study file, with the same kind of message."""

from pathlib import Path
from typing import TypeVar

from pydantic import ValidationError

from abcsubsim.study.fields import Section
from abcsubsim.study.schema import _first_problem as first_problem
from abcsubsim.study.source import Source
from abcsubsim.study.yaml_file import read_yaml

__all__ = ["first_problem", "read_checked"]

Spec = TypeVar("Spec", bound=Section)


def read_checked(kind: type[Spec], path: Path) -> tuple[Spec, Source]:
    source = Source(path)
    try:
        return kind.model_validate(read_yaml(source)), source
    except ValidationError as error:
        raise source.error(*first_problem(error)) from None
