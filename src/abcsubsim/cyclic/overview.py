"""A campaign's table and page: which law wins on which test."""

import json
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import quote

from markupsafe import Markup

from abcsubsim.cyclic.campaign import Entry
from abcsubsim.inference.comparing.comparison import Comparison
from abcsubsim.reporting.markup.cells import Cell, Number
from abcsubsim.reporting.markup.files import write_text
from abcsubsim.reporting.markup.formatting import counted, listed, percent_text, probability_text
from abcsubsim.reporting.markup.page import Section, callout, paragraph, write_page
from abcsubsim.reporting.markup.tables import Table
from abcsubsim.reporting.ranking import doubts_about, ranking
from abcsubsim.reporting.verdict import is_decided
from abcsubsim.store.outcome import load_outcome

FILES = ("summary.csv", "summary.html")
_OF_EACH_LAW = ("relative_error", "robust_log_evidence")
_FAVOURED, _CLOSE, _POOR, _ALONE = "favoured", "too close to call", "no law fits", "no rival"


@dataclass(frozen=True)
class Verdict:
    entry: Entry
    problem: str = ""
    winner: str = ""
    """The law that comes first, whether or not the report favours it."""
    ruling: str = ""
    probability: float = math.nan
    material: str = ""
    numbers: dict[tuple[str, str], float] = field(default_factory=dict)
    """By law and column."""
    warnings: str = ""
    """Those that concern the winner, or the whole comparison."""

    def number(self, law: str, column: str) -> float:
        return self.numbers.get((law, column), math.nan)

    @property
    def status(self) -> str:
        return "failed" if self.problem else "warning" if self.warnings else "ok"

    def __str__(self) -> str:
        if self.problem or self.ruling == _FAVOURED:
            return self.problem or self.winner
        return f"{self.ruling} ({self.winner} comes first)"


def read_verdict(entry: Entry, out: Path) -> Verdict:
    outcome = load_outcome(out / entry.folder)
    problem = " ".join(f"{law} failed: {why}" for law, why in outcome.failures.items())
    if (comparison := outcome.comparison) is None or math.isnan((best := ranking(comparison)[0]).probability):
        return Verdict(entry, problem or "no law has an evidence")
    materials = json.loads((out / entry.folder / "materials.json").read_bytes())
    return Verdict(
        entry,
        problem,
        best.name,
        _ruling(comparison),
        best.probability,
        next((each["type"] for each in materials.values()), ""),
        {(law.name, column): getattr(law, column) for law in comparison.models for column in _OF_EACH_LAW},
        " ".join(doubts_about(comparison[best.name], comparison, quoted=True)),
    )


def _ruling(comparison: Comparison) -> str:
    """As the test's own report has it."""
    if comparison.poor_fit:
        return _POOR
    if len(comparison.models) == 1:
        return _ALONE
    return _FAVOURED if is_decided(ranking(comparison)) else _CLOSE


def tally(verdicts: Sequence[Verdict]) -> str:
    wins = Counter(verdict.winner for verdict in verdicts if verdict.ruling == _FAVOURED)
    others = Counter(verdict.ruling or "no result" for verdict in verdicts if verdict.ruling != _FAVOURED)
    won = (
        listed([f"{law} wins {count}" for law, count in wins.most_common()]) if wins else "none has a winner"
    )
    rest = "".join(f" {ruling.capitalize()}: {count}." for ruling, count in others.most_common())
    return f"Of {counted(len(verdicts), 'test')}, {won}.{rest}"


def write_overview(verdicts: Sequence[Verdict], laws: Sequence[str], folder: Path) -> None:
    def error(verdict: Verdict, law: str) -> Cell:
        value = verdict.number(law, "relative_error")
        return Number(value, percent_text(value)) if math.isfinite(value) else None

    def row(verdict: Verdict) -> list[Cell]:
        chance = Number(verdict.probability, probability_text(verdict.probability))
        return [
            verdict.entry.folder,
            verdict.winner,
            verdict.ruling,
            verdict.material,
            verdict.status,
            chance,
        ]

    columns = ["test", "winner", "verdict", "best_material", "status", "probability", "relative_error"]
    columns += [*(f"{law}_{kind}" for kind in _OF_EACH_LAW for law in laws)]
    rows: list[list[Cell]] = [
        [
            *row(each),
            *(error(each, law) for law in (each.winner, *laws)),
            *(each.number(law, "robust_log_evidence") for law in laws),
            str(each.entry.file),
            each.problem or each.warnings,
        ]
        for each in verdicts
    ]
    write_text(folder / FILES[0], Table(columns=[*columns, "file", "warnings"], rows=rows).to_csv())

    winners = Table(
        columns=["Test", "First", "Verdict", "Best material", "Status", "Probability"],
        rows=[row(each) for each in verdicts],
        text_columns=5,
        notes=["The first law has the greatest robust evidence. Each test's report has its warnings."],
    )
    errors = Table(
        columns=["Test", *laws],
        rows=[[each.entry.folder, *(error(each, law) for law in laws)] for each in verdicts],
        notes=["The RMS residual of each law's best fit, as a share of the RMS force."],
    )
    link = Markup('<a href="{}/report.html">{}</a>')
    links = [link.format(quote(each.entry.folder), each.entry.folder) for each in verdicts if each.winner]
    failures = callout(
        "Failures", [f"{each.entry.folder}: {each.problem}" for each in verdicts if each.problem], "failure"
    )
    sections = [
        Section("Which law wins where", [paragraph(tally(verdicts), "lead"), failures, winners.to_html()]),
        Section("Errors", [errors.to_html()]),
        Section("Reports", [Markup("<p>{}</p>").format(Markup(", ").join(links))]),
    ]
    write_page(folder / FILES[1], "Cyclic tests", sections, subtitle=counted(len(verdicts), "test"))
