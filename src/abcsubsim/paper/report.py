"""results/report.html: the verdict, then the tables and figures as the notebooks left them."""

from collections.abc import Iterable
from dataclasses import astuple
from pathlib import Path

from markupsafe import Markup

from abcsubsim.paper.verdict import DIFFERS, Row, Verdict, read_verdict
from abcsubsim.reporting.markup.page import Section, callout, folded, heading, paragraph, write_page
from abcsubsim.reporting.markup.tables import Table

_STAND_IN = (
    "Example 1 ran on the stand-in for El Centro, so its numbers are not comparable with the paper's. "
    "Run again with a network connection, or with the original record in the folder ABCSUBSIM_RECORDS."
)


def write_paper_report(results: Path) -> None:
    verdict = read_verdict(results)
    sections = [
        Section("Verdict", _summary(verdict)),
        Section("Tables", _parts(results, "table[0-9].html")),
        Section("Figures", _parts(results, "fig[0-9][0-9].html")),
        Section("Number by number", _numbers(verdict)),
    ]
    subtitle = "The examples of Vakilzadeh, Beck and Abrahamsson (arXiv:1608.01455), computed anew"
    write_page(results / "report.html", "Model selection by ABC-SubSim", sections, subtitle=subtitle)


def _summary(verdict: Verdict) -> list[str]:
    requirements = Table(
        columns=["Requirement", "Found", "Met"], rows=list(map(astuple, verdict.requirements)), text_columns=3
    )
    unmet = (f"{each.requirement}: {each.found}" for each in verdict.requirements if not each.met)
    return [
        paragraph(verdict.headline, "lead"),
        callout("Not met", unmet, "failure"),
        callout("Stand-in record", [_STAND_IN] if verdict.labels else []),
        requirements.to_html(),
    ]


def _parts(results: Path, pattern: str) -> list[str]:
    paths = sorted((results / "report_parts").glob(pattern))
    return [Markup(path.read_text(encoding="utf-8")) for path in paths]


def _numbers(verdict: Verdict) -> list[str]:
    by_cause: dict[str, list[Row]] = {}
    for row in verdict.rows:
        if row.status == DIFFERS:
            by_cause.setdefault(row.note or "No cause is listed for these.", []).append(row)
    blocks: list[str] = [heading("What differs")] if by_cause else []
    for cause, rows in by_cause.items():
        blocks += [paragraph(cause), _table(rows)]
    return [*blocks, folded(f"All {len(verdict.rows)} numbers, in the paper's units", [_table(verdict.rows)])]


def _table(rows: Iterable[Row]) -> Markup:
    cells = [(row.item, row.status, row.paper, row.ours, row.tolerance) for row in rows]
    return Table(
        columns=["Item", "Status", "Paper", "Ours", "Tolerance"], rows=cells, text_columns=2
    ).to_html()
