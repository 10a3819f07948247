"""The agencies' formats, one a module. Each has a `NAME`, `recognises(head)` and `read(lines)`."""

from types import ModuleType

from abcsubsim.records.formats import peer

FORMATS = (peer,)
_HEAD_LINES = 80


def recognise(lines: list[str]) -> ModuleType | None:
    head = "\n".join(line[:300] for line in lines[:_HEAD_LINES]).lstrip()
    return next((module for module in FORMATS if module.recognises(head)), None)
