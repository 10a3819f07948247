"""A model that is a uniaxial material of OpenSees."""

import math
import re
from collections.abc import Collection
from typing import Annotated, Any

from pydantic import PlainValidator

from abcsubsim.structures.opensees import MATERIALS
from abcsubsim.study.document.fields import Flag, Refusal, Section, Whole, between, counted, typed
from abcsubsim.study.document.source import nearest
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
    ] = ()
    """One of the named materials makes its own."""
    substeps: Annotated[Whole, between(1, 1000)] = 1
    mirrored: Flag = False

    def require_all_used(self, parameters: Collection[str]) -> None:
        if not self.arguments:
            self._require_its_own(parameters)
        for name in parameters if self.arguments else ():
            if name not in self.arguments and f"-{name}" not in self.arguments:
                raise Refusal("no argument of the material has this name. Add it there", "parameters", name)

    def _require_its_own(self, parameters: Collection[str]) -> None:
        if self.type not in MATERIALS:
            raise Refusal(
                f"the key `arguments` is missing. Only these need none: {', '.join(MATERIALS)}", "material"
            )
        own = MATERIALS[self.type].parameters
        for name in (name for name in parameters if name not in own):
            raise Refusal(f"{self.type} has no such parameter. {nearest(name, own)}", "parameters", name)
        if missing := [name for name in own if name not in parameters]:
            raise Refusal(f"{self.type} also needs {', '.join(missing)}. Add each", "parameters")
