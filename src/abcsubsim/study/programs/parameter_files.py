"""The file that tells a program one draw. Whatever a name or a value holds, it is only ever text there."""

import json
import keyword
import math
import re
from collections.abc import Callable, Mapping
from pathlib import PurePath
from typing import Any

ABOUT_THE_INPUT = ("ground_dt", "ground_samples", "end_time")
"""What a program is told beside its parameters, if it takes an `excitation_file`."""

_IDENTIFIER = re.compile(r"[A-Za-z][A-Za-z0-9_]*")


def _tcl_word(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[list {' '.join(map(_tcl_word, value))}]"
    if isinstance(value, dict):
        return _tcl_word([each for pair in value.items() for each in pair])
    if isinstance(value, bool | int | float):
        return repr(value + 0)
    units = memoryview(("" if value is None else str(value)).encode("utf-16-le")).cast("H")
    return (
        '"'
        + "".join(chr(c) if re.fullmatch(r"[A-Za-z0-9_./ -]", chr(c)) else f"\\u{c:04x}" for c in units)
        + '"'
    )


def _tcl(values: Mapping[str, Any]) -> str:
    return "".join(f"set {name} {_tcl_word(value)}\n" for name, value in values.items())


def _python(values: Mapping[str, Any]) -> str:
    def literal(value: Any) -> str:
        return f"float('{value}')" if isinstance(value, float) and not math.isfinite(value) else ascii(value)

    return "".join(f"{name} = {literal(value)}\n" for name, value in values.items())


WRITERS: dict[str, Callable[[Mapping[str, Any]], str]] = {
    ".tcl": _tcl,
    ".py": _python,
    ".json": lambda values: json.dumps(values, indent=2) + "\n",
}


def text_of(file: str, values: Mapping[str, Any]) -> str:
    return WRITERS[PurePath(file).suffix.lower()](values)


def can_name(file: str, name: str) -> bool:
    """In a script, any other name would be code."""
    suffix = PurePath(file).suffix.lower()
    is_word = bool(_IDENTIFIER.fullmatch(name)) and not (suffix == ".py" and keyword.iskeyword(name))
    return is_word or suffix == ".json"
