"""What the rows above a table say: names, units, a time step, a label."""

import re
from dataclasses import dataclass

from abcsubsim.records.refusal import Refusal, one_line
from abcsubsim.records.tables.cells import Cell, Row, as_text, filled, is_gap, is_number, number
from abcsubsim.records.units import named_quantity, parse_unit

_BRACKET = re.compile(r"[(\[]([^()\[\]]*(?:\([^()]*\)[^()\[\]]*)?)[)\]]")
_VALUE = r"([0-9]*[.,]?[0-9]+(?:e[-+]?[0-9]+)?)(?![0-9/]|[.,][0-9])"
_LINK = r"\s*(?:[(\[]\s*([a-z]+)\s*[)\]])?[\s=:,;]+"
_STEP = re.compile(rf"\b(?:dt|delta[ _]?t|time[ _]?step|sampl\w+ interval){_LINK}{_VALUE}\s*([a-z]*)", re.I)
_RATE = re.compile(rf"\b(?:fs|sampl\w+[ _](?:rate|freq\w*)){_LINK}{_VALUE}\s*([a-z]*)", re.I)
_COUNT = re.compile(r"\bnpts[\s=:,;]+([0-9]{1,15})\b", re.I)
_UNITS = re.compile(
    r"\b(?:units?(?: of\b|\s*[=:,;])|(?:accel\w*|velocity|displacement)s? in\b)\s*([^\s,;]+)", re.I
)


@dataclass(frozen=True)
class Heading:
    name: str = ""
    unit: str = ""


@dataclass(frozen=True)
class Titles:
    description: str
    label: str
    unit: str
    dt: float | None
    count: int | None


def split_heading(text: str) -> Heading:
    """`drift_1 (m)` is the name `drift_1` and the unit `m`."""
    text = one_line(text)
    brackets = list(_BRACKET.finditer(text))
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
    if not rows or not _fits(rows[-1][1], width):
        return None, rows
    last = _texts(rows[-1][1], width)
    if not _are_units(last):
        return [split_heading(text) for text in last], rows[:-1]
    units = [text.strip("()[] ") for text in last]
    if len(rows) < 2 or not _fits(rows[-2][1], width):
        return [Heading("", unit) for unit in units], rows[:-1]
    named = [split_heading(text) for text in _texts(rows[-2][1], width)]
    return [_with_unit(*pair, rows[-1][0]) for pair in zip(named, units, strict=True)], rows[:-2]


def _texts(cells: list[Cell], width: int) -> list[str]:
    return ([as_text(cell) for cell in cells] + [""] * width)[:width]


def _fits(cells: list[Cell], width: int) -> bool:
    text = " ".join(map(as_text, cells))
    if any(pattern.search(text) for pattern in (_STEP, _RATE, _COUNT)) or re.match(
        r"(label|units?)\s*[:=]", text, re.I
    ):
        return False
    return len(filled(cells)) <= width <= len(cells) and not all(map(is_number, cells))


def _are_units(texts: list[str]) -> bool:
    said = [text.strip("()[] ") for text in texts if not is_gap(text)]
    known = sum(parse_unit(text) is not None for text in said)
    bracketed = all(_BRACKET.fullmatch(text) for text in texts if text)
    return bool(said) and (bracketed or known == len(said) or (known > 0 and said[0] in ("s", "sec", "ms")))


def _with_unit(heading: Heading, unit: str, line: int) -> Heading:
    stated = parse_unit(heading.unit)
    if stated and parse_unit(unit) not in (None, stated):
        problem = f"the heading says {heading.unit}, but the row of units says {unit}."
        raise Refusal(f"{problem} Remove the one that is wrong.", line)
    return heading if stated else Heading(heading.name, one_line(unit))


def read_titles(lines: list[str]) -> Titles:
    lines = [line[:1000] for line in lines[:1000]]
    labels = [line.partition(":")[2].strip() for line in lines if line.lower().startswith("label:")]
    text = "\n".join(line for line in lines if not line.lower().startswith("label:"))
    count = _COUNT.search(text)
    return Titles(
        description=one_line(*text.split("\n")[:3]),
        label=one_line(*labels[:1]),
        unit=_title_unit(text),
        dt=_title_step(text),
        count=int(count[1]) if count else None,
    )


def _title_unit(text: str) -> str:
    said = [match[1].strip(".()[]") for match in _UNITS.finditer(text)]
    # A line such as `Acceleration (g)` above the data; `Peak acceleration (g): 0.3` is about something else.
    for heading in map(split_heading, text.split("\n")):
        if named_quantity(heading.name) and not re.search(r"[0-9:=]|peak|max", heading.name, re.I):
            said.append(heading.unit)
    units = {unit: word for word in said if (unit := parse_unit(word)) and unit.quantity != "time"}
    return next(iter(units.values())) if len(units) == 1 else ""


def _title_step(text: str) -> float | None:
    if match := _STEP.search(text):
        unit = parse_unit(match[1] or match[3])
        return _value(match[2]) * (unit.to_si if unit and unit.quantity == "time" else 1.0)
    if (match := _RATE.search(text)) and _value(match[2]) > 0:
        hertz = {"hz": 1.0, "sps": 1.0, "khz": 1e3}.get((match[1] or match[3]).lower())
        return 1 / (_value(match[2]) * hertz) if hertz else None
    return None


def _value(text: str) -> float:
    return number(text.replace(",", ".")) or 0.0
