"""The result of the reproduction check, and its two files."""

import csv
from dataclasses import astuple, dataclass, fields
from pathlib import Path

from abcsubsim.errors import InputError

REPRODUCED, DIFFERS, NOT_COMPARABLE = "reproduced", "differs", "not comparable"
_ROWS, _REQUIREMENTS = "reproduction.csv", "requirements.csv"


@dataclass(frozen=True)
class Row:
    """The numbers are in the units of the paper's table."""

    item: str
    paper: float
    ours: float
    tolerance: float
    status: str
    note: str


@dataclass(frozen=True)
class Requirement:
    requirement: str
    found: str
    met: bool


@dataclass(frozen=True)
class Verdict:
    rows: list[Row]
    requirements: list[Requirement]

    @property
    def passed(self) -> bool:
        return all(requirement.met for requirement in self.requirements)

    @property
    def labels(self) -> list[str]:
        return sorted({row.note for row in self.rows if row.status == NOT_COMPARABLE})

    @property
    def headline(self) -> str:
        statuses = [row.status for row in self.rows]
        counts = f"{statuses.count(REPRODUCED)} are reproduced and {statuses.count(DIFFERS)} differ"
        if self.labels:
            counts += f"; {statuses.count(NOT_COMPARABLE)} are not comparable ({', '.join(self.labels)})"
        ending = "The check passes." if self.passed else "The check fails."
        return f"Of the paper's {len(statuses)} numbers, {counts}. {ending}"

    def __str__(self) -> str:
        lines = (
            f"{'ok' if each.met else 'FAILED':<6}  {each.requirement}: {each.found}"
            for each in self.requirements
        )
        return "\n".join([*lines, self.headline])


def write_verdict(verdict: Verdict, folder: Path) -> None:
    from abcsubsim.reporting.markup.files import write_text
    from abcsubsim.reporting.markup.tables import Table

    for name, kind, rows in ((_ROWS, Row, verdict.rows), (_REQUIREMENTS, Requirement, verdict.requirements)):
        table = Table(columns=[field.name for field in fields(kind)], rows=[astuple(row) for row in rows])
        write_text(folder / name, table.to_csv())


def read_verdict(folder: Path) -> Verdict:
    rows = [
        Row(item, float(paper), float(ours or "nan"), float(tolerance), status, note)
        for item, paper, ours, tolerance, status, note in _body(folder / _ROWS)
    ]
    requirements = [
        Requirement(text, found, met == "true") for text, found, met in _body(folder / _REQUIREMENTS)
    ]
    return Verdict(rows, requirements)


def _body(path: Path) -> list[list[str]]:
    if not path.is_file():
        raise InputError(f"{path} is missing. Run the workflow first.")
    with path.open(encoding="utf-8", newline="") as stream:
        return list(csv.reader(stream))[1:]
