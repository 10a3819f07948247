"""UNAM's standard acceleration file (ASA 2.0): `KEY : /a/b/c` headers, then the channels side by side."""

import re

import numpy as np

from abcsubsim.records.channel import Channel
from abcsubsim.records.files.refusal import Refusal, one_line
from abcsubsim.records.formats import fields
from abcsubsim.records.formats.fields import AGAIN, NUMBER, find, find_all, require, to_float

NAME = "UNAM ASA"
_HEADER_LINES = 200
_SPARE_ROWS = 2
"""Files often hold a row or two more than they state."""


def recognises(head: str) -> bool:
    return bool(re.search(r"^\s*ARCHIVO ESTANDAR DE ACELERACION", head, re.IGNORECASE | re.MULTILINE))


def read(lines: list[str]) -> list[Channel]:
    head = lines[:_HEADER_LINES]
    width = int(require("the number of channels", r"^\s*NUMERO DE CANALES\s*:\s*([1-9][0-9]?)\s*$", head)[1])
    unit = require("the units", r"^\s*UNIDADES DE LOS DATOS\s*:\s*([^\s(]+)", head)
    steps = _each("the sampling interval", r"INTERVALO DE MUESTREO", NUMBER, head, width)
    counts = _each("the number of samples", r"NUM\. TOTAL DE MUESTRAS", "[0-9]{1,9}", head, width)
    peaks = _each("the peaks", r"ACEL\. MAX\.\s*\(Gal\)", NUMBER, head, width)
    names = _each("the directions", r"ORIENTACION", r"\S.*", head, width)
    data = require("where its data start", r"^\s*DATOS DE ACELERACION", head)
    rules = list(find_all(r"^\s*-{5,}\+", head, data.index))
    first = (rules[-1] if rules else data).index + 1
    rows, stated = sum(bool(line.strip()) for line in lines[first:]), max(map(int, counts))
    if not 0 <= rows - stated <= _SPARE_ROWS:
        raise Refusal(f"the header states {stated:,} samples, but there are {rows:,}. {AGAIN}", data.line)
    values = fields.read_block(lines, first, rows * width, 10)[0].reshape(rows, width)
    about = [find(rf"^\s*{key}[^:]*:(.*)", head) for key in ("FECHA DEL SISMO", "NOMBRE DE LA ESTACION")]
    notices = (fields.UNPROCESSED, *_quality(head))
    channels = []
    for series, name, step, peak in zip(values.T, map(one_line, names), steps, peaks, strict=True):
        if unit[1].lower() == "gal":
            fields.check_peak(series, peak, unit.line)
        description = one_line(*(found[1] for found in about if found), name)
        channels.append(
            Channel(np.array(series), name, unit[1], to_float(step), description, notices=notices)
        )
    return channels


def _each(what: str, key: str, pattern: str, head: list[str], count: int) -> list[str]:
    """One entry a channel, from the lines for channels 1 to 6 and 7 to 12."""
    found = find_all(rf"^\s*{key}[^:]*:(.*)", head)
    entries = [entry.strip() for line in found for entry in line[1].split("/") if entry.strip()]
    if len(entries) != count or not all(re.fullmatch(pattern, entry) for entry in entries):
        raise Refusal(f"the header does not state {what} of each of {count} channels. {AGAIN}")
    return entries


def _quality(head: list[str]) -> list[str]:
    start = find(r"^\s*CALIDAD DEL ACELEROGRAMA", head)
    text = " ".join(head[start.index + 1 : start.index + 5]).partition("===")[0] if start else ""
    doubted = re.search(r"INCOMPLETO|NO CONFIABLE|GLITCH", text, re.IGNORECASE)
    return [f"UNAM says of its quality: {one_line(text)}"] if doubted else []
