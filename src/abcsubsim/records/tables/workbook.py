"""Excel workbooks (xlsx)."""

import io
import warnings
import zipfile
from typing import Any

from abcsubsim.records.channel import Contents
from abcsubsim.records.files.limits import MAX_FILE_BYTES, MAX_LINES, MAX_VALUES, check_size
from abcsubsim.records.files.refusal import Refusal, quoted
from abcsubsim.records.options import Options
from abcsubsim.records.tables.cells import Cell, Row, filled, is_number
from abcsubsim.records.tables.grid import read_grid

NAME = "Excel workbook"
_FEWEST_ROWS = 10
"""A sheet with fewer rows of numbers is a page of notes, if another sheet has more."""


def recognises(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def read(data: bytes, options: Options) -> Contents:
    try:
        _check_archive(data)
        sheets = _sheets(data, options.sheet)
    except Refusal:
        raise
    except (
        Exception
    ) as error:  # A damaged archive fails anywhere in zipfile, zlib, the XML parser or openpyxl.
        raise Refusal(f"the workbook is damaged ({quoted(error)}). Save it again, or as CSV.") from None
    name = _choose(sheets)
    contents = read_grid(_rectangle(sheets[name]), options)
    if len(sheets) == 1:
        return contents
    return Contents(
        contents.channels, (f"read from sheet {quoted(name)}.", *contents.notices), contents.label
    )


def _check_archive(data: bytes) -> None:
    """zipfile never unpacks more than a member declares, so the declared sizes can be trusted."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_size(sum(member.file_size for member in archive.infolist()), MAX_FILE_BYTES, "unpacked bytes")
        if "xl/workbook.xml" not in archive.namelist():
            cure = "Unpack it and give the record inside; save a spreadsheet as xlsx or CSV."
            raise Refusal(f"this is a zip archive, but not an xlsx workbook. {cure}")


def _sheets(data: bytes, wanted: str | None) -> dict[str, list[Row]]:
    import openpyxl

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About styles and extensions, which do not matter here.
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        sheets = [s for s in book.worksheets if wanted is None or s.title.casefold() == wanted.casefold()]
        if not sheets:
            raise Refusal(f"there is no sheet {quoted(wanted)}. Choose one of: {_listing(book.sheetnames)}.")
        budget = [0]
        return {sheet.title: _rows(sheet, budget) for sheet in sheets}


def _rows(sheet: Any, spent: list[int]) -> list[Row]:
    sheet.reset_dimensions()  # Some programs declare too few rows, which would cut the record short.
    rows = []
    for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
        spent[0] += len(values)
        check_size(line, MAX_LINES, "rows")
        check_size(spent[0], MAX_VALUES, "cells")
        if cells := filled([_cell(value) for value in values]):
            rows.append((line, cells))
    return rows


def _cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else str(value).strip()


def _choose(sheets: dict[str, list[Row]]) -> str:
    counts = {name: sum(any(map(is_number, cells)) for _, cells in rows) for name, rows in sheets.items()}
    names = [name for name, count in counts.items() if count >= _FEWEST_ROWS]
    names = names or [name for name, count in counts.items() if count]
    if not names:
        raise Refusal(
            "the workbook holds no numbers. If they are formulas, open it in Excel and save it again."
        )
    if len(names) > 1:
        cure = "Choose one with --sheet, or with `sheet:` in a study."
        raise Refusal(f"several sheets hold numbers: {_listing(names)}. {cure}")
    return names[0]


def _rectangle(rows: list[Row]) -> list[Row]:
    width = max(len(cells) for _, cells in rows)
    check_size(width * len(rows), MAX_VALUES, "cells")
    return [(line, cells + [""] * (width - len(cells))) for line, cells in rows]


def _listing(names: list[str]) -> str:
    return ", ".join(map(quoted, names[:20]))
