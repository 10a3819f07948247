"""The keys of a table of measured modes."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, model_validator

from abcsubsim.study.document.fields import Refusal, Section, Text, Whole, counted
from abcsubsim.study.limits import MAX_CHANNELS


class _ModesSpec(Section):
    file: Text
    floors: Annotated[tuple[Whole, ...], counted("floors", MAX_CHANNELS, list, "[1, 3, 5]")] | None = None
    """Of `shape_1`, `shape_2` and so on."""
    sheet: Text | None = None
    layout: Text | None = None
    decimal: Text | None = None
    encoding: Text | None = None

    @model_validator(mode="after")
    def _floors_differ(self) -> Self:
        if self.floors and len(set(self.floors)) < len(self.floors):
            raise Refusal("a floor is listed twice. Give the floor of each shape column once", "floors")
        return self


def _file_alone(value: Any) -> Any:
    return {"file": value} if isinstance(value, str) else value


ModesSpec = Annotated[_ModesSpec, BeforeValidator(_file_alone)]
