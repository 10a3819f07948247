"""The agencies' formats, one a module. Each has a `NAME`, `recognises(head)` and `read(lines)`."""

from types import ModuleType

from abcsubsim.records.formats import afad, cosmos, csmip, esm, geonet, itaca, knet, peer, smc, unam

# COSMOS and GeoNet files can open with the same words as CSMIP's, so they are asked first.
FORMATS = (peer, cosmos, geonet, smc, csmip, knet, esm, itaca, afad, unam)
HEAD_LINES = 80


def recognise(lines: list[str]) -> ModuleType | None:
    head = "\n".join(line[:300] for line in lines[:HEAD_LINES]).lstrip()
    return next((module for module in FORMATS if module.recognises(head)), None)
