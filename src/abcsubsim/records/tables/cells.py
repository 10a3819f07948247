"""What one cell holds: a number, a gap or text."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress

Cell = str | float
Row = tuple[int, list[Cell]]
"""A line number and the cells of that line."""

GAPS = frozenset(
    ["", "nan", "-nan", "na", "n/a", "#n/a", "<na>", "null", "none", "missing", "-", "--", "—", "–"]
)
_NUMBER = re.compile(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")
_OTHER_SPELLINGS = str.maketrans({"\u2212": "-", "\u2013": "-", "D": "e", "d": "e"})
_STARTS_LIKE_NUMBER = re.compile(r"[-+\u2212]?[.,]?[0-9]")


def number(cell: Cell, decimal: str = ".") -> float | None:
    """NaN for a gap, and None for anything else that is not a number."""
    if not isinstance(cell, str):
        return cell
    if decimal == ",":
        if "." in cell:
            return None
        cell = cell.replace(",", ".")
    if _NUMBER.fullmatch(cell):
        return float(cell)
    if cell.lower() in GAPS:
        return math.nan
    cell = cell.translate(_OTHER_SPELLINGS)
    return float(cell) if _NUMBER.fullmatch(cell) else None


def column_numbers(cells: Sequence[Cell], decimal: str) -> list[float | None]:
    # A clean column needs no look at each cell. Python alone would take 1_0 for ten.
    if decimal == "." and "_" not in "".join(map(str, cells)):
        with suppress(ValueError):
            return list(map(float, cells))
    return [number(cell, decimal) for cell in cells]


def is_number(cell: Cell) -> bool:
    """With either decimal mark."""
    return not is_gap(cell) and (number(cell) is not None or number(cell, ",") is not None)


def is_gap(cell: Cell) -> bool:
    return cell.lower() in GAPS if isinstance(cell, str) else math.isnan(cell)


def is_text(cell: Cell) -> bool:
    return not is_gap(cell) and not is_number(cell)


def starts_like_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or bool(_STARTS_LIKE_NUMBER.match(cell))


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def filled(cells: list[Cell]) -> list[Cell]:
    """Without the empty cells at the end."""
    end = len(cells)
    while end and cells[end - 1] == "":
        end -= 1
    return cells[:end]
