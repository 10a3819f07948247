"""A campaign's table and page: which law wins on which test."""

import json
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import quote

from markupsafe import Markup

from abcsubsim.cyclic.advice import objection
from abcsubsim.cyclic.campaign import Entry
from abcsubsim.inference.comparing.doubts import doubts_about
from abcsubsim.inference.comparing.standings import ranking
from abcsubsim.inference.comparing.verdict import FAVOURED, UNFINISHED
from abcsubsim.reporting.markup.cells import Cell, Number
from abcsubsim.reporting.markup.files import write_text
from abcsubsim.reporting.markup.formatting import counted, listed, percent_text, probability_text
from abcsubsim.reporting.markup.page import Section, callout, paragraph, write_page
from abcsubsim.reporting.markup.tables import Table
from abcsubsim.running.outcome import load_outcome

FILES = ("summary.csv", "summary.html")
_OF_EACH_LAW = ("relative_error", "robust_log_evidence")


@dataclass(frozen=True)
class Result:
    """One test's row."""

    entry: Entry
    problem: str = ""
    winner: str = ""
    """The law that comes first, whether or not the report favours it."""
    verdict: str = ""
    probability: float = math.nan
    material: str = ""
    """Empty unless one is advised."""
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
        if self.problem or self.verdict == FAVOURED:
            return self.problem or self.winner
        return f"{self.verdict} ({self.winner} comes first)"


def read_result(entry: Entry, out: Path) -> Result:
    outcome = load_outcome(out / entry.folder)
    problem = " ".join(f"{law} failed: {why}" for law, why in outcome.failures.items())
    if (comparison := outcome.comparison) is None or math.isnan((best := ranking(comparison)[0]).probability):
        return Result(entry, problem or "the laws could not be ranked. The test's report has the warnings")
    first = list(json.loads((out / entry.folder / "materials.json").read_bytes()).items())[:1]
    verdict, doubts = comparison.verdict, doubts_about(comparison[best.name], comparison, quoted=True)
    return Result(
        entry,
        problem,
        best.name,
        verdict.verdict,
        best.probability,
        next((each["type"] for law, each in first if not objection(comparison, comparison[law])), ""),
        {(law.name, column): getattr(law, column) for law in comparison.models for column in _OF_EACH_LAW},
        " ".join([verdict.headline] * (verdict == UNFINISHED) + doubts),
    )


def tally(results: Sequence[Result]) -> str:
    wins = Counter(result.winner for result in results if result.verdict == FAVOURED)
    others = Counter(result.verdict or "no result" for result in results if result.verdict != FAVOURED)
    won = (
        listed([f"{law} wins {count}" for law, count in wins.most_common()]) if wins else "none has a winner"
    )
    rest = "".join(f" {verdict.capitalize()}: {count}." for verdict, count in others.most_common())
    return f"Of {counted(len(results), 'test')}, {won}.{rest}"


def write_overview(results: Sequence[Result], laws: Sequence[str], folder: Path) -> None:
    def error(result: Result, law: str) -> Cell:
        value = result.number(law, "relative_error")
        return Number(value, percent_text(value)) if math.isfinite(value) else None

    def row(result: Result) -> list[Cell]:
        chance = Number(result.probability, probability_text(result.probability))
        return [
            result.entry.folder,
            result.winner,
            result.verdict,
            result.material,
            result.status,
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
        for each in results
    ]
    write_text(folder / FILES[0], Table(columns=[*columns, "file", "warnings"], rows=rows).to_csv())

    winners = Table(
        columns=["Test", "First", "Verdict", "Best material", "Status", "Probability"],
        rows=[row(each) for each in results],
        text_columns=5,
        notes=["The first law has the greatest robust evidence. Each test's report has its warnings."],
    )
    errors = Table(
        columns=["Test", *laws],
        rows=[[each.entry.folder, *(error(each, law) for law in laws)] for each in results],
        notes=["The RMS residual of each law's best fit, as a share of the RMS force."],
    )
    link = Markup('<a href="{}/report.html">{}</a>')
    links = [link.format(quote(each.entry.folder), each.entry.folder) for each in results if each.winner]
    failures = callout(
        "Failures", [f"{each.entry.folder}: {each.problem}" for each in results if each.problem], "failure"
    )
    sections = [
        Section("Which law wins where", [paragraph(tally(results), "lead"), failures, winners.to_html()]),
        Section("Errors", [errors.to_html()]),
        Section("Reports", [Markup("<p>{}</p>").format(Markup(", ").join(links))]),
    ]
    write_page(folder / FILES[1], "Cyclic tests", sections, subtitle=counted(len(results), "test"))
