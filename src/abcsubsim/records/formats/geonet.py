"""GeoNet's V2A. A component has 16 lines of text and 10 of numbers, then its acceleration and integrals."""

import math
import re

from abcsubsim.records.channel import Channel
from abcsubsim.records.files.refusal import Refusal, one_line
from abcsubsim.records.formats import fields
from abcsubsim.records.formats.fields import AGAIN, NUMBER, find, require, to_float

NAME = "GeoNet V2A"
_START = r"^\s*(Un)?corrected accelerogram"
_NUMERIC_HEADER_LINES, _PER_LINE, _FIELD_WIDTH = 10, 10, 8
_COUNTS = slice(33, 36)
"""Of acceleration, velocity and displacement, in the integer header."""


def recognises(head: str) -> bool:
    return all(
        re.search(p, head, re.I | re.M) for p in (_START, r"^\s*Site\s|GNS Science", r"^\s*Number of points")
    )


def read(lines: list[str]) -> list[Channel]:
    if require("its kind", _START, lines)[1]:
        raise fields.not_corrected("an uncorrected GeoNet V1A file", "V2A")
    return [_component(lines, start, stop) for start, stop in fields.sections(_START, lines)]


def _component(lines: list[str], start: int, stop: int) -> Channel:
    count = int(require("the number of points", r"Number of points\s*([0-9]{1,15})", lines, start, stop)[1])
    dt = require("the time step", rf"data at\s*({NUMBER})\s*s(ec)? intervals", lines, start, stop)
    peak = require("the peak acceleration", rf"Acceleration:\s*peak\s*({NUMBER})\s*(\S+)", lines, start, stop)
    header = require("its integer values", r"^(\s*-?[0-9]+\s){9}", lines, peak.index, stop).index
    rows = [k for k in range(header, stop) if lines[k].strip() and not re.search("[A-DF-Za-df-z]", lines[k])]
    stated = fields.read_block(lines, header, _COUNTS.stop + 4, _FIELD_WIDTH)[0][_COUNTS]
    # Nothing marks where the velocity starts, so a lost line would move it into the acceleration.
    expected = _NUMERIC_HEADER_LINES + sum(
        math.ceil(n / _PER_LINE) for n in (count, *stated[1:].clip(0, 1e15))
    )
    if len(rows) != expected or not count:
        problem = f"the stated points need {expected:,} lines of numbers, but there are {len(rows):,}."
        raise Refusal(f"{problem} {AGAIN}", start + 1)
    values, _ = fields.read_block(lines, rows[_NUMERIC_HEADER_LINES], count, _FIELD_WIDTH)
    fields.check_peak(values, peak[1], peak.line)
    component = find(r"^\s*Component\s+(\S+)", lines, start, header)
    name = one_line(component[1]) if component else ""
    description = one_line(
        lines[start].strip().partition("accelerogram")[2], *lines[start + 2 : start + 3], name
    )
    return Channel(values, name, peak[2], to_float(dt[1]), description)
