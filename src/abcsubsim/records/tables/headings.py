"""The names and units of a table's columns."""

import re
from dataclasses import dataclass

from abcsubsim.records.files.refusal import Refusal, one_line
from abcsubsim.records.tables.cells import Cell, Row, as_text, filled, is_gap, is_number
from abcsubsim.records.units import named_quantity, parse_unit

_BRACKET = re.compile(r"[(\[]([^()\[\]]*(?:\([^()]*\)[^()\[\]]*)?)[)\]]")
_WIDE_BRACKETS = str.maketrans("\uff08\uff09\uff3b\uff3d", "()[]")
_SETTING = re.compile(
    r"^label\s*:|\bunits?\s*[:=](?![^(\[]*[)\]])|^units?\s+\S+\s*$|\bunits of\b"
    r"|\b(dt|npts|fs|delta.?t|time.?step|sampl\w+.(rate|interval|freq\w*))\b\s*(\(\w+\))?[\s=:,;]+[.0-9]",
    re.IGNORECASE,
)
_PROCESSING = re.compile(r"|Smp|Avg|Max|Min|Std|Tot")
"""Campbell's loggers put a row of these below the units, of which the first is `TS`."""
_IN_UNIT = re.compile(r"(.+?)(?: in |, ?| / )(\S+)")


@dataclass(frozen=True)
class Heading:
    name: str = ""
    unit: str = ""


def split_heading(text: str) -> Heading:
    """`drift_1 (m)` is the name `drift_1` and the unit `m`."""
    text = one_line(text.translate(_WIDE_BRACKETS))
    brackets = list(_BRACKET.finditer(text))
    if (
        not brackets
        and (spelled := _IN_UNIT.fullmatch(text))
        and spelled[2] not in ("N", "S")
        and parse_unit(spelled[2])
    ):
        return Heading(spelled[1], spelled[2])
    name, _, last = text.rpartition(" ")
    # A lone letter is more likely a label, as in `acc G`.
    unit = parse_unit(last) if last == "g" or (len(last) > 1 and last.lower() != "in") else None
    if unit and not brackets and unit.quantity == named_quantity(name):
        return Heading(name, last)
    # In `acc (g) (N)` the second bracket is a direction, so the first known unit counts.
    known = [bracket for bracket in brackets if parse_unit(bracket[1])]
    known.sort(key=lambda bracket: bracket[1] in ("N", "S"))
    if not known and not (brackets and text.endswith(brackets[-1][0])):
        return Heading(text)
    bracket = known[0] if known else brackets[-1]
    return Heading(
        f"{text[: bracket.start()].strip()} {text[bracket.end() :].strip()}".strip(), bracket[1].strip()
    )


def find_headings(above: list[Row], width: int) -> tuple[list[Heading] | None, list[Row]]:
    """One heading a column, from a row of names and perhaps a row of units; and the rows that are left."""
    rows = [row for row in above if not all(re.fullmatch(r"[-=_*+:\s]*", str(cell)) for cell in row[1])]
    if len(rows) > 2 and all(_PROCESSING.fullmatch(str(cell)) for cell in rows[-1][1]):
        rows = rows[:-1]
    if not rows or not _fits(rows[-1][1], width):
        return None, rows
    last = _texts(rows[-1][1], width)
    if not _are_units(last):
        return [split_heading(text) for text in last], rows[:-1]
    units = ["" if is_gap(unit := text.strip("()[] ")) else unit for text in last]
    if len(rows) < 2 or not _fits(rows[-2][1], width):
        return [Heading(unit if _is_also_a_name(unit) else "", unit) for unit in units], rows[:-1]
    named = [split_heading(text) for text in _texts(rows[-2][1], width)]
    return [_with_unit(*pair, rows[-1][0]) for pair in zip(named, units, strict=True)], rows[:-2]


def _texts(cells: list[Cell], width: int) -> list[str]:
    return ([as_text(cell) for cell in cells] + [""] * width)[:width]


def states_a_setting(cells: list[Cell]) -> bool:
    return bool(_SETTING.search(" ".join(map(as_text, cells))[:1000]))


def _fits(cells: list[Cell], width: int) -> bool:
    if not len(filled(cells)) <= width <= len(cells):
        return False
    return not all(map(is_number, cells)) and not states_a_setting(cells)


def _are_units(texts: list[str]) -> bool:
    said = [text.strip("()[] ") for text in texts if not is_gap(text)]
    known = sum(parse_unit(text) is not None for text in said)
    if all(map(_is_also_a_name, texts)):
        return False
    bracketed = all(_BRACKET.fullmatch(text) for text in texts if text)
    return bool(said) and (
        bracketed or known == len(said) or (known > 0 and said[0] in ("s", "sec", "ms", "TS"))
    )


def _is_also_a_name(text: str) -> bool:
    return text.lower() in ("strain", "microstrain", "psi", "pa")


def _with_unit(heading: Heading, unit: str, line: int) -> Heading:
    stated = parse_unit(heading.unit)
    if stated and parse_unit(unit) not in (None, stated):
        problem = f"the heading says {heading.unit}, but the row of units says {unit}."
        raise Refusal(f"{problem} Remove the one that is wrong.", line)
    return heading if stated else Heading(heading.name, one_line(unit))
