"""Recognise a file by its content, and hand it to the reader of its format."""

from pathlib import Path

import numpy as np

from abcsubsim.records.channel import Contents
from abcsubsim.records.files.limits import MAX_CHANNELS, check_size
from abcsubsim.records.files.refusal import naming
from abcsubsim.records.files.text import decode_lines, read_bytes
from abcsubsim.records.formats import recognise
from abcsubsim.records.options import Options
from abcsubsim.records.record import Record
from abcsubsim.records.table import Table
from abcsubsim.records.tables import delimited, matlab, workbook


def read_table(
    path: Path | str,
    *,
    sheet: str | None = None,
    layout: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Table:
    """Every channel of a file of any format; `Table.record` then picks one. Raises InputError.

    The options are needed only where a file is ambiguous, and the refusal then names the option:
    sheet: a workbook's sheet, if several hold numbers.
    layout: `columns` (a channel each) or `rows` (one record, several values a row).
    decimal: `point` or `comma`.
    encoding: of text that is neither Unicode nor Windows-1252.
    """
    path = Path(path)
    # Absurd numbers overflow while the layout is being found. They are refused, by line, when they are used.
    with naming(path), np.errstate(all="ignore"):
        format_name, contents, notices = _read(read_bytes(path), Options(sheet, layout, decimal, encoding))
        check_size(len(contents.channels), MAX_CHANNELS, "channels")
    named = tuple(f"{path}: {notice}" for notice in notices + contents.notices)
    return Table(path, format_name, tuple(contents.channels), named, contents.label)


def read_record(
    path: Path | str,
    *,
    channel: int | str | None = None,
    units: str | None = None,
    dt: float | None = None,
    quantity: str | None = "acceleration",
    gaps: bool = False,
    sheet: str | None = None,
    layout: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Record:
    """One channel of a file, in SI units. `read_table` and `Table.record` explain the arguments."""
    table = read_table(path, sheet=sheet, layout=layout, decimal=decimal, encoding=encoding)
    return table.record(channel, units=units, dt=dt, quantity=quantity, gaps=gaps)


def _read(data: bytes, options: Options) -> tuple[str, Contents, tuple[str, ...]]:
    for binary in (workbook, matlab):
        if binary.recognises(data):
            return binary.NAME, binary.read(data, options), ()
    lines, notices = decode_lines(data, options.encoding)
    lines = [line.replace("\xa0", " ") for line in lines]  # From copying a web page.
    if agency := recognise(lines):
        return agency.NAME, Contents(agency.read(lines)), ()
    return delimited.NAME, delimited.read(lines, options), notices
