"""Volume 2 of CSMIP and USC. Each channel has a header, then its acceleration and its integrals."""

import math
import re

from abcsubsim.records.channel import Channel
from abcsubsim.records.files.refusal import Refusal, one_line
from abcsubsim.records.formats import fields
from abcsubsim.records.formats.fields import AGAIN, NUMBER, Found, find, find_all, require, to_float

NAME = "CSMIP V2"
_START = r"^\s*CORRECTED ACCELEROGRAM"
_UNCORRECTED = r"^\s*(FILE\s+[0-9]+ OF )?UNCORRECTED ACCELEROGRAM DATA"
_SPECTRA = r"^\s*RESPONSE AND FOURIER AMPLITUDE SPECTRA"
_DATA = rf"([0-9]{{1,15}})\s+POINTS OF ACC\w* DATA EQUALLY SPACED AT\s*({NUMBER})\s*SEC(.*)"
_FIELD_WIDTH = 10


def recognises(head: str) -> bool:
    return bool(re.search(f"{_START}|{_UNCORRECTED}|{_SPECTRA}", head, re.IGNORECASE | re.MULTILINE))


def read(lines: list[str]) -> list[Channel]:
    first = require("its kind", f"{_START}|{_UNCORRECTED}|{_SPECTRA}", lines)
    if re.match(_SPECTRA, first[0], re.IGNORECASE):
        raise fields.not_corrected("a CSMIP V3 file of spectra", "V2")
    if re.match(_UNCORRECTED, first[0], re.IGNORECASE):
        raise fields.not_corrected("an uncorrected CSMIP V1 or USC volume 1 file", "V2")
    return [_channel(lines, start, stop) for start, stop in fields.sections(_START, lines)]


def _channel(lines: list[str], start: int, stop: int) -> Channel:
    data = require("the number of points and the time step", _DATA, lines, start, stop)
    count, dt = int(data[1]), to_float(data[2])
    layout = re.search(r"\([0-9]+[FE]([1-9][0-9]?)\.", data[3], re.IGNORECASE)
    width = int(layout[1]) if layout else _FIELD_WIDTH
    values, end = fields.read_block(lines, data.index + 1, count, width)
    fields.check_end(lines, end, count, width)
    _check_step(lines, start, data, dt)
    peak = find(rf"PEAK ACCELERATION\s*=\s*({NUMBER})\s*(\S+)", lines, start, data.index)
    if peak:
        fields.check_peak(values, peak[1], peak.line)
    unit = re.search(r"(?:UNITS:|\bIN(?: UNITS(?: OF)?)?)\s+([A-Z][A-Z0-9/]*)", data[3], re.IGNORECASE)
    spelled = unit[1] if unit else peak[2] if peak else ""
    return Channel(
        values, _name(lines, start, stop), spelled.lower(), dt, _description(lines, start, data.index)
    )


def _check_step(lines: list[str], start: int, data: Found, dt: float) -> None:
    for stated in find_all(rf"EQUALLY.SPACED INTERVALS OF\s*({NUMBER})", lines, start, data.index):
        if not math.isclose(to_float(stated[1]), dt, rel_tol=1e-3, abs_tol=5e-4):
            raise Refusal(f"the header states time steps of {stated[1]} and {data[2]} s. {AGAIN}", data.line)


def _name(lines: list[str], start: int, stop: int) -> str:
    """Drawings number the station's channels. `Chan 1` in the header is the recorder's."""
    number = find(r"STA CHN:\s*([0-9]+)|END OF DATA FOR (?:STATION )?CHANNEL\s*([0-9]+)", lines, start, stop)
    return f"station channel {number[1] or number[2]}" if number else ""


def _description(lines: list[str], start: int, stop: int) -> str:
    station = find(r"^\s*STATION (NO|ID|USC)", lines, start, stop)
    return one_line(
        *lines[start + 2 : start + 3], *(lines[station.index + 1 : station.index + 3] if station else [])
    )
