"""K-NET and KiK-net ASCII: 17 header lines, then counts that need a scale and have an offset."""

import re

from abcsubsim.records.channel import Channel
from abcsubsim.records.files.refusal import Refusal, one_line
from abcsubsim.records.formats import fields
from abcsubsim.records.formats.fields import AGAIN, NUMBER, find, require, to_float

NAME = "K-NET or KiK-net"
_HEADER_LINES = 60
_KIK_NET_DIRECTIONS = {
    "1": "N-S, borehole",
    "2": "E-W, borehole",
    "3": "U-D, borehole",
    "4": "N-S, surface",
    "5": "E-W, surface",
    "6": "U-D, surface",
}


def recognises(head: str) -> bool:
    return all(re.search(rf"^\s*{key}", head, re.I | re.M) for key in ("Origin Time", r"Sampling Freq\(Hz\)"))


def read(lines: list[str]) -> list[Channel]:
    head = lines[:_HEADER_LINES]
    rate = require("the sampling frequency", rf"Sampling Freq\(Hz\)\s*({NUMBER})", head)
    duration = require("the duration", rf"Duration Time\(s\)\s*({NUMBER})", head)
    scale = require("the scale factor", rf"Scale Factor\s*({NUMBER})\((\S+)\)/({NUMBER})", head)
    peak = require("the peak", rf"Max\. Acc\. \(gal\)\s*({NUMBER})", head)
    for number, found in ((rate[1], rate), (duration[1], duration), (scale[1], scale), (scale[3], scale)):
        if not 1e-12 < to_float(number) < 1e12:
            raise Refusal(f"{number} is not possible here. {AGAIN}", found.line)
    count = round(to_float(rate[1]) * to_float(duration[1]))
    counts, end = fields.read_block(lines, require("its memo", r"^\s*Memo", head).index + 1, count)
    fields.check_end(lines, end, count)
    values = (counts - counts.mean()) * (to_float(scale[1]) / to_float(scale[3]))
    fields.check_peak(values, peak[1], peak.line)
    about = [find(rf"^\s*{key}\s+(.*)", head) for key in ("Origin Time", "Station Code", r"Dir\.")]
    words = [_KIK_NET_DIRECTIONS.get(found[1].strip(), found[1]) for found in about if found]
    notices = ("counts were scaled and their mean removed; the record is not filtered.",)
    return [
        Channel(values, "acceleration", scale[2], 1 / to_float(rate[1]), one_line(*words), notices=notices)
    ]
