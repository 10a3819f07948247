"""The `KEY: value` format of ESM, ITACA and AFAD, in its versions of 43, 55 and 64 header lines."""

import re

from abcsubsim.records.channel import Channel
from abcsubsim.records.files.refusal import one_line
from abcsubsim.records.formats import fields
from abcsubsim.records.formats.fields import NUMBER, find, require, to_float
from abcsubsim.records.units import named_quantity, parse_unit

NAME = "ESM, ITACA or AFAD"
_HEADER_LINES = 200
_DESCRIBING = ("EVENT_NAME", "EVENT_DATE_YYYYMMDD", "STATION_CODE", "STATION_NAME", "STREAM", "COMPONENT")


def recognises(head: str) -> bool:
    keys = re.findall(
        r"^\s*(EVENT_NAME|EVENT_DATE_YYYYMMDD|SAMPLING_INTERVAL_S|NDATA)\s*:", head, re.I | re.M
    )
    return len(keys) >= 2


def read(lines: list[str]) -> list[Channel]:
    head = lines[:_HEADER_LINES]
    kind = _value("DATA_TYPE", head).lower()
    if "spectr" in kind:
        raise fields.not_corrected("a response spectrum", "ACC")
    dt = require("SAMPLING_INTERVAL_S", rf"^\s*SAMPLING_INTERVAL_S\s*:\s*({NUMBER})\s*$", head)
    size = require("NDATA", r"^\s*NDATA\s*:\s*([0-9]{1,15})\s*$", head)
    first = require("any values", r"^\s*[-+.0-9][^:]*$", head, size.index)
    values, end = fields.read_block(lines, first.index, int(size[1]))
    fields.check_end(lines, end, int(size[1]))
    unit = _value("UNITS", head)
    peak = find(rf"^\s*PG[AVD]_(\S+?)\s*:\s*({NUMBER})\s*$", head)
    stated, held = parse_unit(peak[1]) if peak else None, parse_unit(unit)
    if peak and stated and held and stated.quantity == held.quantity:
        fields.check_peak(values * (held.to_si / stated.to_si), peak[2], peak.line)
    unprocessed = re.search(r"unprocessed|^none|not processed", f"{_value('PROCESSING', head)} {kind}", re.I)
    description = one_line(*(_value(key, head) for key in _DESCRIBING))
    notices = (fields.UNPROCESSED,) if unprocessed else ()
    return [Channel(values, named_quantity(kind) or "", unit, to_float(dt[1]), description, notices=notices)]


def _value(key: str, head: list[str]) -> str:
    found = find(rf"^\s*{key}\s*:(.*)", head)
    return one_line(found[1]) if found else ""
