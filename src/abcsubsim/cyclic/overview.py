"""A campaign's table and page: which law wins on which test."""

import csv
import json
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import quote

from markupsafe import Markup

from abcsubsim.cyclic.campaign import Entry
from abcsubsim.reporting.markup.cells import Cell, Number
from abcsubsim.reporting.markup.files import write_text
from abcsubsim.reporting.markup.formatting import counted, listed, percent_text
from abcsubsim.reporting.markup.page import Section, callout, paragraph, write_page
from abcsubsim.reporting.markup.tables import Table

FILES = ("summary.csv", "summary.html")


@dataclass(frozen=True)
class Verdict:
    entry: Entry
    problem: str = ""
    ranked: list[dict[str, str]] = field(default_factory=list)
    """The rows of its evidence.csv, best first."""
    material: str = ""

    @property
    def winner(self) -> str:
        return self.ranked[0]["model"] if self.ranked else ""

    def number(self, law: str, column: str) -> float:
        return next((float(row[column] or "nan") for row in self.ranked if row["model"] == law), math.nan)

    @property
    def probability(self) -> float:
        robust = self.number(self.winner, "robust_probability")
        return self.number(self.winner, "probability") if math.isnan(robust) else robust

    @property
    def status(self) -> str:
        return "failed" if self.problem else self.ranked[0]["status"]


def read_verdict(entry: Entry, out: Path) -> Verdict:
    with (out / entry.folder / "evidence.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    ranked = sorted((row for row in rows if row["rank"]), key=lambda row: int(row["rank"]))
    problem = " ".join(
        f"{row['model']} failed: {row['warnings']}" for row in rows if row["status"] == "failed"
    )
    if not ranked:
        return Verdict(entry, problem or "no law has an evidence")
    materials = json.loads((out / entry.folder / "materials.json").read_bytes())
    return Verdict(entry, problem, ranked, next((each["type"] for each in materials.values()), ""))


def tally(verdicts: Sequence[Verdict]) -> str:
    wins = Counter(verdict.winner for verdict in verdicts if verdict.winner)
    said = (
        listed([f"{law} wins {count}" for law, count in wins.most_common()]) if wins else "none has a result"
    )
    return f"Of {counted(len(verdicts), 'test')}, {said}."


def write_overview(verdicts: Sequence[Verdict], laws: Sequence[str], folder: Path) -> None:
    def error(verdict: Verdict, law: str) -> Cell:
        value = verdict.number(law, "relative_error")
        return Number(value, percent_text(value)) if math.isfinite(value) else None

    def row(verdict: Verdict) -> list[Cell]:
        chance = Number(verdict.probability, f"{verdict.probability:.2f}") if verdict.ranked else None
        return [verdict.entry.folder, verdict.winner, verdict.material, verdict.status, chance]

    columns = ["test", "winner", "best_material", "status", "probability", "relative_error"]
    columns += [*(f"{law}_{kind}" for kind in ("relative_error", "robust_log_evidence") for law in laws)]
    rows: list[list[Cell]] = [
        [
            *row(each),
            *(error(each, law) for law in (each.winner, *laws)),
            *(each.number(law, "robust_log_evidence") for law in laws),
            str(each.entry.file),
            each.problem or each.ranked[0]["warnings"],
        ]
        for each in verdicts
    ]
    write_text(folder / FILES[0], Table(columns=[*columns, "file", "warnings"], rows=rows).to_csv())

    table = Table(
        columns=[
            "Test",
            "Winner",
            "Best material",
            "Status",
            "Probability",
            *(law.replace("_", " ") for law in laws),
        ],
        groups=[""] * 5 + ["Error of the best fit"] * len(laws),
        rows=[[*row(each), *(error(each, law) for law in laws)] for each in verdicts],
        text_columns=4,
        notes=["The winner has the greatest robust evidence. Each test's report has its warnings."],
    )
    link = Markup('<a href="{}/report.html">{}</a>')
    links = [link.format(quote(each.entry.folder), each.entry.folder) for each in verdicts if each.ranked]
    failures = callout(
        "Failures", [f"{each.entry.folder}: {each.problem}" for each in verdicts if each.problem], "failure"
    )
    sections = [
        Section("Which law wins where", [paragraph(tally(verdicts), "lead"), failures, table.to_html()]),
        Section("Reports", [Markup("<p>{}</p>").format(Markup(", ").join(links))]),
    ]
    write_page(folder / FILES[1], "Cyclic tests", sections, subtitle=counted(len(verdicts), "test"))
