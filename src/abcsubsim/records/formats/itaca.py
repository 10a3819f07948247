"""ITACA's older format: 10 header lines, then five values a line, with negative ones touching."""

import re

from abcsubsim.records.channel import Channel
from abcsubsim.records.files.refusal import one_line
from abcsubsim.records.formats import fields
from abcsubsim.records.formats.fields import NUMBER, find, require, to_float
from abcsubsim.records.units import named_quantity

NAME = "ITACA, older"
_HEADER_LINES = 30


def recognises(head: str) -> bool:
    return all(
        re.search(rf"^\s*{key}\s*:", head, re.I | re.M)
        for key in ("Event Date & Time", "Station Code / Name")
    )


def read(lines: list[str]) -> list[Channel]:
    head = lines[:_HEADER_LINES]
    series = find(r"^\s*(\w+) time series in\s+(\S+)", head)
    if series is None:
        raise fields.not_corrected("an ITACA file with no time series, such as a spectrum", ".cor.acc")
    dt = require("the time increment", rf"Time Increment \(s\)\s*:\s*({NUMBER})\s*$", head)
    count = int(require("the number of data", r"Number of Data\s*:\s*([0-9]{1,15})\s*$", head)[1])
    values, end = fields.read_block(lines, series.index + 1, count, 14)
    fields.check_end(lines, end, count, 14)
    if peak := find(rf"^\s*PG[AVD] \({re.escape(series[2])}\)\s*:\s*({NUMBER})", head):
        fields.check_peak(values, peak[1], peak.line)
    about = [find(rf"^\s*{key}[^:]*:(.*)", head) for key in ("Event Date", "Station Code", "Orientation")]
    description = one_line(*(found[1] for found in about if found))
    return [Channel(values, named_quantity(series[1]) or "", series[2], to_float(dt[1]), description)]
