"""From rows of cells, of text or of a workbook, to columns of numbers with their headings."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from abcsubsim.arrays import Integers
from abcsubsim.records.channel import Channel, Contents
from abcsubsim.records.files.limits import MAX_CHANNELS, check_size
from abcsubsim.records.files.refusal import Refusal, quoted
from abcsubsim.records.options import Options
from abcsubsim.records.tables.cells import (
    Cell,
    Row,
    as_text,
    column_numbers,
    filled,
    is_number,
    is_text,
    number,
)
from abcsubsim.records.tables.decimal_mark import decimal_mark
from abcsubsim.records.tables.headings import Heading
from abcsubsim.records.tables.layout import arrange, looks_like_time
from abcsubsim.records.tables.preamble import Comment, read_preamble
from abcsubsim.records.tables.sections import Sections, divide
from abcsubsim.records.tables.titles import Titles
from abcsubsim.records.units import named_quantity, parse_unit

_LONG_ROW = 20


def read_grid(
    rows: list[Row], options: Options, comments: Sequence[Comment] = (), *, spaced: bool = False
) -> Contents:
    """`spaced` says that white space separates the cells, so that a row cannot have an empty one."""
    rows = _upright(_without_margin([row for row in rows if _has_content(row[1])]), options)
    sections = divide(rows)
    mark = options.decimal_mark or decimal_mark(sections.body)
    headings, titles = read_preamble(sections, comments, spaced)
    if len(sections.body) == 1 and sections.width > 2 and not headings:
        line, cells = sections.body[0]
        sections = replace(sections, body=[(line, [cell]) for cell in filled(cells)], width=1)
    check_size(sections.width, MAX_CHANNELS + 1, "columns")
    if not headings:
        _refuse_column_numbers(sections.body)
    columns = _columns(sections, headings or [Heading()] * sections.width, mark)
    count = sections.size.count if sections.size else titles.count
    channels = arrange(columns, options.layout, count)
    if len(channels[0].values) <= len(sections.body):
        _check_last_row(sections)
    channels = [_with_titles(channel, titles, sections, len(channels)) for channel in channels]
    _check_count(channels[0], count, sections)
    return Contents(channels, _notices(sections, channels[0]), titles.label)


def _has_content(cells: list[Cell]) -> bool:
    # One empty cell alone was written as "", which is how pandas saves a gap in a single column.
    return len(cells) == 1 or any(cell != "" for cell in cells)


def _without_margin(rows: list[Row]) -> list[Row]:
    """Some programs end each row with a separator, but not the headings."""
    if not any(cells[-1:] == [""] for _, cells in rows[-2:]):
        return rows
    width = max(1, *(len(filled(cells)) for _, cells in rows))
    return [(line, cells[:width]) for line, cells in rows]


def _upright(rows: list[Row], options: Options) -> list[Row]:
    """Turn a table whose times run along its first row."""
    if len(rows) < 2 or options.layout == "rows" or len(rows[0][1]) < max(_LONG_ROW, len(rows) + 1):
        return rows
    line, first = rows[0]
    times = np.array([number(str(cell).replace(",", ".")) for cell in first[1:]], dtype=float)
    if len({len(cells) for _, cells in rows}) > 1 or not looks_like_time(times):
        return rows
    if is_text(first[0]) and not is_text(rows[1][1][0]):
        return rows
    return [(line, list(cells)) for cells in zip(*(cells for _, cells in rows), strict=True)]


def _refuse_column_numbers(body: list[Row]) -> None:
    """pandas heads unnamed columns 0, 1, 2, which would pass for a sample."""
    line, cells = body[0]
    numbered = len(cells) > 1 and list(map(as_text, cells)) == [str(k) for k in range(len(cells))]
    if numbered and any("." in as_text(cell) for _, cells in body[1:10] for cell in cells):
        cure = "Replace it by names, such as `time (s)`; if it is data, put the names above it."
        raise Refusal(f"this row may be data, or the numbers of the columns. {cure}", line)


def _columns(sections: Sections, headings: list[Heading], mark: str) -> list[Channel]:
    body, width = sections.body, sections.width
    for index, (line, cells) in enumerate(body, 1):
        if (len(cells) > width and len(filled(cells)) > width) or (len(cells) < width and index < len(body)):
            raise _wrong_width(line, cells, width)
    lines = np.array([line for line, _ in body])
    columns = []
    for k, heading in enumerate(headings):
        cells = [cells[k] if k < len(cells) else "" for _, cells in body]
        if heading.name or any(cell != "" for cell in cells):
            numbers = column_numbers(cells, mark)
            fault = _not_a_number(cells, numbers.index(None), heading, k, lines) if None in numbers else None
            values = np.array(numbers, dtype=float)
            columns.append(Channel(values, heading.name, heading.unit, lines=lines, fault=fault))
    return columns


def _wrong_width(line: int, cells: list[Cell], width: int) -> Refusal:
    row = quoted(" ".join(map(as_text, cells)))
    problem = f"the rows have {width} cells, but this one has {len(cells)}: {row}."
    return Refusal(f"{problem} Correct or delete it; write NaN for a missing value.", line)


def _check_last_row(sections: Sections) -> None:
    """Only a record of several values a row may end in a short row."""
    line, cells = sections.body[-1]
    if len(cells) < min((len(filled(cells)) for _, cells in sections.body[-2:-1]), default=0):
        raise _wrong_width(line, cells, sections.width)


def _not_a_number(cells: list[Cell], row: int, heading: Heading, column: int, lines: Integers) -> Refusal:
    cure = "Correct it, or leave the cell empty for a gap."
    if re.match(r"[0-9]+(:[0-9]|[-/.][0-9]+[-/.][0-9])", str(cells[row])):
        cure = "Give times as seconds from the start, not as dates, and numbers without thousands separators."
    elif is_number(cells[row]):
        cure = "Most other cells have the other decimal mark: use one throughout."
    place = quoted(heading.name) if heading.name else column + 1
    return Refusal(f"{quoted(cells[row])} in column {place} is not a number. {cure}", int(lines[row]))


def _with_titles(channel: Channel, titles: Titles, sections: Sections, channel_count: int) -> Channel:
    unit = channel.unit
    if titles.unit and not parse_unit(unit):
        if named_quantity(channel.name) in (None, getattr(parse_unit(titles.unit), "quantity", None)):
            unit = titles.unit
    elif titles.unit and channel_count == 1 and parse_unit(titles.unit) != parse_unit(unit):
        problem = f"the title says that the values are in {titles.unit}, but the heading says {unit}."
        raise Refusal(f"{problem} Remove the one that is wrong.")
    dt = (sections.size and sections.size.dt) or titles.dt
    name = channel.name or (titles.quantity if channel_count == 1 and not unit else "")
    return replace(channel, name=name, unit=unit, dt=dt, description=titles.description)


def _check_count(channel: Channel, stated: int | None, sections: Sections) -> None:
    if stated is not None and stated != len(channel.values):
        problem = f"the header states {stated:,} samples, but the file holds {len(channel.values):,}."
        line = sections.size.line if sections.size else None
        raise Refusal(f"{problem} Get the whole file again, or correct the count.", line)


def _notices(sections: Sections, channel: Channel) -> tuple[str, ...]:
    notices = []
    if sections.below:
        notices.append(f"the text from line {sections.below[0][0]} on was skipped.")
    if channel.time is None and channel.lines is not None:
        skipped = np.flatnonzero(np.diff(channel.lines) > 1)
        if skipped.size:
            line = channel.lines[skipped[0]] + 1
            notices.append(
                f"line {line} has no value, and was skipped. If a sample is missing there, write NaN."
            )
    return tuple(notices)
