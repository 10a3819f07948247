"""Recognise a file by its content, and hand it to the reader of its format."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from abcsubsim.records.channel import Contents
from abcsubsim.records.containers import hdf5, json_file, matlab, numpy_file, tdms
from abcsubsim.records.containers.variables import read_variables
from abcsubsim.records.files import archive
from abcsubsim.records.files.limits import MAX_CHANNELS, check_size
from abcsubsim.records.files.lines import find_lines
from abcsubsim.records.files.refusal import Refusal, listed, naming, quoted
from abcsubsim.records.files.text import decode_lines
from abcsubsim.records.formats import HEAD_LINES, recognise
from abcsubsim.records.options import Options
from abcsubsim.records.record import Record
from abcsubsim.records.table import Table
from abcsubsim.records.tables import delimited, labview, workbook


def read_table(
    path: Path | str,
    *,
    sheet: str | None = None,
    layout: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Table:
    """Every channel of a file of any format; `Table.record` then picks one. Raises InputError.

    `path` may lead into a zip archive: `event.zip/CHAN007.V2`.
    The options are needed only where a file is ambiguous, and the refusal then names the option:
    sheet: a workbook's sheet, if several hold numbers.
    layout: `columns` (a channel each) or `rows` (one record, several values a row).
    decimal: `point` or `comma`.
    encoding: of text that is neither Unicode nor Windows-1252.
    """
    return _table(Path(path), sheet, layout, decimal, encoding, timed=True)


def read_columns(
    path: Path | str,
    *,
    sheet: str | None = None,
    layout: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Table:
    """Like `read_table`, for `Table.column`: every column is a channel, unless it is named as a time."""
    return _table(Path(path), sheet, layout, decimal, encoding, timed=False)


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


def _table(path: Path, *options: str | None, timed: bool) -> Table:
    sheet, layout, decimal, encoding = options
    # Absurd numbers overflow while the layout is being found. They are refused, by line, when they are used.
    with naming(path), np.errstate(all="ignore"):
        format_name, contents = _read(
            archive.read_file(path), Options(sheet, layout, decimal, encoding, timed)
        )
        check_size(len(contents.channels), MAX_CHANNELS, "channels")
    notices = tuple(f"{path}: {notice}" for notice in contents.notices)
    return Table(path, format_name, tuple(contents.channels), notices, contents.label)


def _read(data: bytes, options: Options, *, unpacked: bool = False) -> tuple[str, Contents]:
    if kind := workbook.kind_of(data):
        return kind, workbook.read(data, options)
    for container in (matlab, hdf5, numpy_file, tdms):
        if container.recognises(data):
            return container.NAME, read_variables(container.variables(data), container.NAME, options)
    if archive.is_archive(data):
        return _read(_only_member(data, unpacked), options, unpacked=True)
    lines = find_lines(data, options.encoding)
    head = lines.head(HEAD_LINES)
    if json_file.recognises(head):
        return json_file.NAME, read_variables(json_file.variables(lines), json_file.NAME, options)
    if agency := recognise(head):
        whole = [line.replace("\xa0", " ") for line in decode_lines(data, options.encoding)[0]]
        return agency.NAME, Contents(agency.read(whole))
    reader = labview if labview.recognises(head) else delimited
    contents = reader.read(lines, options)
    return reader.NAME, replace(contents, notices=lines.notices + contents.notices)


def _only_member(data: bytes, nested: bool) -> bytes:
    with archive.opened(data) as opened:
        members = archive.members(opened)
        if len(members) == 1 and not nested:
            return archive.unpack(opened, members)[0]
    names = [member.filename for member in members]
    example = f", as in {quoted(f'FILE.zip/{names[0]}')}" if names else ""
    raise Refusal(f"this is a zip archive. Add a member to the path{example}. It holds: {listed(names)}.")
