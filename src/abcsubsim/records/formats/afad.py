"""AFAD's older format: 18 header lines, then three components side by side, in gal."""

import re

from abcsubsim.records.channel import Channel
from abcsubsim.records.files.refusal import one_line
from abcsubsim.records.formats import fields
from abcsubsim.records.formats.fields import NUMBER, find, require, to_float

NAME = "AFAD, older"
_HEADER_LINES = 50
_DIRECTION = r"[A-Z]-[A-Z]|[LTV]"


def recognises(head: str) -> bool:
    return bool(re.search(r"^\s*STRONG GROUND MOTION RECORDS OF T", head, re.IGNORECASE | re.MULTILINE))


def read(lines: list[str]) -> list[Channel]:
    head = lines[:_HEADER_LINES]
    count = int(require("the number of data", r"NUMBER OF DATA\s*:\s*([0-9]{1,15})\s*$", head)[1])
    dt = require("the sampling interval", rf"SAMPLING INTERVAL \(sec\)\s*:\s*({NUMBER})\s*$", head)
    peaks = require("the peaks and their units", r"PGA VALUES \((\w+)\)\s*:(.*)", head)
    columns = require("the components", rf"^\s*({_DIRECTION})\s+({_DIRECTION})\s+({_DIRECTION})\s*$", head)
    values, end = fields.read_block(lines, columns.index + 1, 3 * count)
    fields.check_end(lines, end, 3 * count)
    about = [find(rf"^\s*{key}\s*:(.*)", head) for key in ("EARTHQUAKE DATE", "PLACE")]
    channels = []
    for direction, series in zip(columns.match.groups(), values.reshape(-1, 3).T, strict=True):
        if peak := re.search(rf"\({direction}\)\s*({NUMBER})", peaks[2]):
            fields.check_peak(series, peak[1], peaks.line)
        description = one_line(*(found[1] for found in about if found), direction)
        channels.append(
            Channel(series, direction, peaks[1], to_float(dt[1]), description, notices=(fields.UNPROCESSED,))
        )
    return channels
