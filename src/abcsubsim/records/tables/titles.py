"""What the titles and comments above a table say: units, a time step, a count, a label."""

import re
from dataclasses import dataclass

from abcsubsim.records.files.refusal import one_line
from abcsubsim.records.tables.cells import number
from abcsubsim.records.tables.headings import split_heading
from abcsubsim.records.units import named_quantity, parse_unit

_VALUE = r"([0-9]*[.,]?[0-9]+(?:e[-+]?[0-9]+)?)(?![0-9/]|[.,][0-9])"
_LINK = r"\s*(?:[(\[]\s*([a-z]+)\s*[)\]])?[\s=:,;]+"
_STEP = re.compile(rf"\b(?:dt|delta[ _]?t|time[ _]?step|sampl\w+ interval){_LINK}{_VALUE}\s*([a-z]*)", re.I)
_RATE = re.compile(rf"\b(?:fs|sampl\w+[ _](?:rate|freq\w*)){_LINK}{_VALUE}\s*([a-z]*)", re.I)
_COUNT = re.compile(r"\bnpts[\s=:,;]+([0-9]{1,15})\b", re.I)
_UNITS = re.compile(
    r"\b(?:units?(?: (?:of|are|is)(?: in)?\b|\s*[=:,;])"
    r"|(?:accel\w*|velocity|displacement)s? in\b)\s*([^\s,;]+)",
    re.I,
)


@dataclass(frozen=True)
class Titles:
    description: str
    label: str
    unit: str
    quantity: str
    dt: float | None
    count: int | None


def read_titles(lines: list[str]) -> Titles:
    lines = [line[:1000] for line in lines[:1000]]
    labels = [line.partition(":")[2].strip() for line in lines if line.lower().startswith("label:")]
    text = "\n".join(line for line in lines if not line.lower().startswith("label:"))
    count = _COUNT.search(text)
    return Titles(
        description=one_line(*text.split("\n")[:3]),
        label=one_line(*labels[:1]),
        unit=_title_unit(text),
        quantity=named_quantity(text) or "",
        dt=_title_step(text),
        count=int(count[1]) if count else None,
    )


def _title_unit(text: str) -> str:
    said = [match[1].strip(".()[]") for match in _UNITS.finditer(text)]
    # A line such as `Acceleration (g)` above the data; `Peak acceleration (g): 0.3` is about something else.
    for heading in map(split_heading, text.split("\n")):
        if named_quantity(heading.name) and not re.search(r"[0-9=]|peak|max", heading.name, re.I):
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
