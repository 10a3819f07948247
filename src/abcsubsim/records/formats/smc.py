"""The USGS's SMC: 11 lines of text, 48 integers, 50 reals, comments, and one series in centimetres."""

import re

from abcsubsim.records.channel import Channel
from abcsubsim.records.files.refusal import Refusal, one_line
from abcsubsim.records.formats import fields
from abcsubsim.records.formats.fields import find, require

NAME = "USGS SMC"
_KIND = (
    r"^\s*(0 UNKNOWN|1 UNCORRECTED ACCELEROGRAM|2 CORRECTED ACCELEROGRAM|3 VELOCITY|4 DISPLACEMENT"
    r"|5 RESPONSE SPECTRA|6 FOURIER AMPLITUDE)"
)
_SERIES = {
    "1": ("acceleration", "cm/s2"),
    "2": ("acceleration", "cm/s2"),
    "3": ("velocity", "cm/s"),
    "4": ("displacement", "cm"),
}
_TEXT_LINES, _INTEGERS, _REALS = 11, 48, 50
# Positions in the headers, counted from 1 as the format does.
_COUNT, _PROBLEM = 17, 18
_RATE, _LARGEST, _SMALLEST = 2, 30, 32
_UNKNOWN = 1e38


def recognises(head: str) -> bool:
    return bool(re.search(_KIND, head, re.IGNORECASE | re.MULTILINE)) and "-32768" in head


def read(lines: list[str]) -> list[Channel]:
    kind = require("its kind", _KIND, lines)
    code = kind[1][0]
    if code not in _SERIES:
        raise fields.not_corrected(f"an SMC file of the kind {kind[1]}", "2 CORRECTED ACCELEROGRAM")
    numbers = require("its integer values", r"^(\s*-?[0-9]+\s){7}", lines, kind.index + _TEXT_LINES)
    integers, end = fields.read_block(lines, numbers.index, _INTEGERS, 10)
    reals, end = fields.read_block(lines, end, _REALS, 15)
    if not 0 < reals[_RATE - 1] < _UNKNOWN:
        problem = "the record is unevenly sampled: uncorrected (time, value) pairs, with no sample rate."
        raise Refusal(f"{problem} Give the corrected file, whose name often ends in _a.smc.", end)
    count = int(min(max(integers[_COUNT - 1], 0), 1e15))
    data = find(r"^\s*[^|\s]", lines, end)
    values, after = fields.read_block(lines, data.index if data else end, count, 10)
    fields.check_end(lines, after, count, 10)
    extremes = [abs(reals[k - 1]) for k in (_LARGEST, _SMALLEST)]
    if max(extremes) < _UNKNOWN:
        fields.check_peak(values, f"{max(extremes):.6e}", end)
    name, unit = _SERIES[code]
    description = one_line(lines[kind.index + 3], lines[kind.index + 5])
    notices: tuple[str, ...] = (fields.UNPROCESSED,) if code == "1" else ()
    if integers[_PROBLEM - 1] == 1:
        comments = one_line(" ".join(line.strip(" |") for line in lines[end : data.index if data else end]))
        notices += (f"the USGS flags a problem with this record. Its comments say: {comments or 'nothing'}",)
    return [Channel(values, name, unit, 1 / float(reals[_RATE - 1]), description, notices=notices)]
