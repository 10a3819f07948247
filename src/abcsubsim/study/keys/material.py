"""A model that is a uniaxial material of OpenSees."""

import math
import re
from collections.abc import Collection
from typing import Annotated, Any

from pydantic import PlainValidator

from abcsubsim.study.document.fields import Refusal, Section, Whole, between, counted, typed
from abcsubsim.study.limits import MAX_ENTRIES

# These go into scripts, so they may hold nothing that Python or Tcl would read as code.
_WORD = re.compile(r"-?[A-Za-z][A-Za-z0-9_]{0,60}")


def _word(value: Any) -> str:
    if not isinstance(value, str) or not _WORD.fullmatch(value):
        raise Refusal("this must be one plain word, of letters, digits and underscores")
    return str(value)


def _argument(value: Any) -> float | str:
    """A whole number stays one, since OpenSees wants some arguments so."""
    value = typed(value)
    is_number = isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)
    return value if is_number else _word(value)


class MaterialSpec(Section):
    type: Annotated[str, PlainValidator(_word)]
    arguments: Annotated[
        tuple[Annotated[Any, PlainValidator(_argument)], ...],
        counted("arguments", MAX_ENTRIES, list, "[fy, E, 0.02]"),
    ]
    substeps: Annotated[Whole, between(1, 1000)] = 1

    def require_all_used(self, parameters: Collection[str]) -> None:
        for name in parameters:
            if name not in self.arguments and f"-{name}" not in self.arguments:
                raise Refusal("no argument of the material has this name. Add it there", "parameters", name)
