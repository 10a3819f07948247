"""COSMOS V2c. Each series has text, integer and real headers, comments, and a line about its data."""

import re

from abcsubsim.arrays import Floats
from abcsubsim.records.channel import Channel
from abcsubsim.records.files.refusal import Refusal, one_line
from abcsubsim.records.formats import fields
from abcsubsim.records.formats.fields import AGAIN, NUMBER, Found, find, require, to_float
from abcsubsim.records.units import named_quantity

NAME = "COSMOS V2c"
_START = r"^[^|]*\(Format v[0-9.]+ with\s+[0-9]+ text lines\)"
_WIDTH = r".*Format\s*=\s*\(\s*[0-9]*[A-Z]([1-9][0-9]?)"
_DATA = (
    rf"^\s*([0-9]{{1,15}})\s+(.*?)\s*pts,\s*approx\.?\s*({NUMBER})\s*secs?,\s*units\s*=\s*([^(,]*){_WIDTH}"
)
_OTHER_VOLUMES = {
    0: "a COSMOS V0 file of raw counts",
    1: "an uncorrected COSMOS V1 file",
    3: "a COSMOS V3 file of spectra",
}
# Positions in the real header, counted from 1 as the format does.
_RAW_STEP, _STEP_MS, _PEAK = 34, 62, 64
_UNKNOWN = -999


def recognises(head: str) -> bool:
    return any(re.search(_START, line, re.IGNORECASE) for line in head.split("\n"))


def read(lines: list[str]) -> list[Channel]:
    series = [_series(lines, start, stop) for start, stop in fields.sections(_START, lines)]
    accelerations = [channel for channel in series if named_quantity(channel.name) == "acceleration"]
    return accelerations or series


def _series(lines: list[str], start: int, stop: int) -> Channel:
    volume = _header("Integer", lines, start, stop, least=1)[0][0]
    if volume in _OTHER_VOLUMES:
        raise fields.not_corrected(_OTHER_VOLUMES[int(volume)], "V2c")
    reals, end = _header("Real", lines, start, stop, least=_PEAK)
    data = require("the number of points and their units", _DATA, lines, end, stop)
    count, width = int(data[1]), int(data[5])
    values, end = fields.read_block(lines, data.index + 1, count, width)
    fields.check_end(lines, end, count, width)
    if reals[_PEAK - 1] not in (0, _UNKNOWN):
        fields.check_peak(values, f"{reals[_PEAK - 1]:.6f}", start + 1)
    about = [find(p, lines, start, data.index) for p in (r"^Record of.*", r"^Statn No.*", r"^Sta Chan.*")]
    description = one_line(*(found[0] for found in about if found))
    name = named_quantity(data[2]) or ""
    return Channel(values, name, data[4].strip(), _step(reals, data), description)


def _header(kind: str, lines: list[str], start: int, stop: int, least: int) -> tuple[Floats, int]:
    pattern = rf"^\s*([0-9]{{1,4}})\s+{kind}.header values follow{_WIDTH}"
    intro = require(f"its {kind.lower()} values", pattern, lines, start, stop)
    if int(intro[1]) < least:
        raise Refusal(f"the {kind.lower()} header is too short. {AGAIN}", intro.line)
    return fields.read_block(lines, intro.index + 1, int(intro[1]), int(intro[2]))


def _step(reals: Floats, data: Found) -> float:
    """Value 34 is the recorder's step, which processing may have changed. The duration tells."""
    duration = to_float(data[3])
    steps = [float(reals[_STEP_MS - 1]) / 1000, float(reals[_RAW_STEP - 1])]
    for step in steps:
        if step > 0 and abs(step * int(data[1]) - duration) <= 1 + 0.02 * duration:
            return step
    raise Refusal(f"no time step in the header gives {data[1]} points in {data[3]} s. {AGAIN}", data.line)
