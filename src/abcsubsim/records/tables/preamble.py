"""Tell the headings of a table from its titles and comments."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from abcsubsim.records.files.refusal import Refusal, quoted
from abcsubsim.records.tables.cells import Cell, Row, as_text, filled, is_number, number
from abcsubsim.records.tables.headings import Heading, find_headings, split_heading, states_a_setting
from abcsubsim.records.tables.sections import Sections
from abcsubsim.records.tables.titles import Titles, read_titles, step_in_words
from abcsubsim.records.timing.columns import is_time_name, looks_like_time, names_time
from abcsubsim.records.units import named_quantity, parse_unit

_NEAREST = 50
Comment = tuple[str, Row]
"""As text and as cells, because NumPy writes the headings in a comment."""


def read_preamble(
    sections: Sections, comments: Sequence[Comment], spaced: bool
) -> tuple[list[Heading] | None, Titles]:
    def cells_of(row: Row) -> Row:
        loose = spaced or len(filled(row[1])) == 1
        return (row[0], _regrouped(row[1], sections.width)) if loose else row

    notes = [(text, row) for text, row in comments if row[0] < sections.body[0][0]]
    headings, others = find_headings([cells_of(row) for row in sections.above], sections.width)
    if headings and step_in_words(_joined(sections.above[-1][1])) and not names_time(headings[0].name):
        headings, others = None, sections.above
    if spaced and not _convincing(headings) and len(sections.body[-1][1]) < sections.width:
        # A title with as many words as a record has values a row.
        headings, others = None, sections.above
    passed_over = headings and not _convincing(headings) and (spaced or sections.width == 1)
    if not _convincing(headings):
        _refuse_stray_rows(others, sections, spaced)
    if headings is None and notes:
        commented, _ = find_headings([cells_of(notes[-1][1])], sections.width)
        headings = commented if _convincing(commented) else None
    elif (
        headings and not _convincing(headings) and (spaced or sections.size) and _starts_with_times(sections)
    ):
        # This may be a title of two words above two columns.
        headings[0] = Heading()
    texts = [text for text, _ in notes] + [_joined(cells) for _, cells in others]
    titles = read_titles(texts)
    if passed_over and not titles.units:
        # What passed for headings may be a sentence that states the units.
        titles = replace(titles, units=read_titles([_joined(sections.above[-1][1])]).units)
        headings = None if titles.units and sections.width > 1 else headings
    return headings, titles


def _joined(cells: list[Cell]) -> str:
    return " ".join(map(as_text, cells)).strip()


def _regrouped(words: list[Cell], width: int) -> list[Cell]:
    """White space also splits a heading such as `floor 1 (m)`. Its bracket, or a comma, marks its end."""
    if width == 1:
        return [_joined(words)]
    for boundary in (r"\s*[,;]\s*", r"(?<=[)\]])\s*"):
        groups: list[Cell] = [group for group in re.split(boundary, _joined(words)) if group]
        if len(groups) == width:
            return groups
    return words


def _convincing(headings: list[Heading] | None) -> bool:
    return any(parse_unit(heading.unit) or names_time(heading.name) for heading in headings or [])


def _starts_with_times(sections: Sections) -> bool:
    firsts = [number(str(cells[0]).replace(",", ".")) for _, cells in sections.body[:1000]]
    return sections.width > 1 and looks_like_time(np.array(firsts, dtype=float))


def _may_be_a_value(cells: list[Cell]) -> bool:
    """Such as `about 3` or `TBD`, as against one more line of a title."""
    text = _joined(cells)
    return len(text.split()) <= 2 and not (states_a_setting(cells) or named_quantity(text) or ":" in text)


def _refuse_stray_rows(others: list[Row], sections: Sections, spaced: bool) -> None:
    """Headings that were passed over would take their units with them."""
    for line, cells in reversed(others[-_NEAREST:]):
        headings = [split_heading(as_text(cell)) for cell in filled(cells)]
        if not headings or any(map(is_number, cells)):
            continue
        timed = len(headings) > 1 and is_time_name(headings[0].name)
        if timed and len(headings) != sections.width and (headings[0].unit or not spaced):
            problem = f"there are {len(headings)} headings, but the rows below have {sections.width} cells."
            cure = "Give each column one heading. With decimal commas, separate the cells by semicolons."
            raise Refusal(f"{problem} {cure}", line)
        stray = next((row for row in sections.above if row[0] > line and not states_a_setting(row[1])), None)
        single = sections.width == 1 and _convincing(headings) and _may_be_a_value(sections.above[-1][1])
        if stray and len(headings) == sections.width and (timed or single):
            problem = f"{quoted(_joined(stray[1]))} stands below the headings, and is not a row of numbers."
            raise Refusal(f"{problem} Correct or delete it.", stray[0])
