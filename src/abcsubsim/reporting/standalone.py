"""A comparison that was made in Python, and so has no study: its table, its data frame and its report."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from markupsafe import Markup

from abcsubsim.errors import InputError
from abcsubsim.inference.comparing.comparison import LIMIT, Comparison, ModelResult
from abcsubsim.inference.comparing.standings import ranking
from abcsubsim.reporting.markup.cells import Cell
from abcsubsim.reporting.markup.formatting import counted, nats_text
from abcsubsim.reporting.markup.page import Section, callout, paragraph, write_page
from abcsubsim.reporting.markup.tables import Table
from abcsubsim.reporting.report import drawing
from abcsubsim.reporting.sections.answer import ASIDES, PROBABILITY_COLUMNS, TITLE, probability_cells
from abcsubsim.reporting.sections.context import Context
from abcsubsim.reporting.sections.parameters import parameters_section
from abcsubsim.reporting.summary import evidence_table
from abcsubsim.running.outcome import Outcome


def notebook_html(comparison: Comparison) -> str:
    return str(Markup("\n").join(_answer(_named_by_text(comparison))))


def data_frame(comparison: Comparison) -> Any:
    try:
        import pandas
    except ImportError as error:
        raise ImportError("a data frame needs pandas: pip install pandas") from error
    outcome = Outcome(
        study="", stored={}, failures=comparison.failures, comparison=comparison, observations=None
    )
    table = evidence_table(outcome)
    return pandas.DataFrame(table.rows, columns=table.columns).drop(columns="label").set_index("model")


class _WithoutStudy(Context):
    def __init__(self, comparison: Comparison) -> None:
        vars(self).update(comparison=comparison, stored={}, failures=comparison.failures)

    @property
    def label(self) -> str:
        return ""

    def is_drawn(self, model: ModelResult) -> bool:
        return bool(model.names) and super().is_drawn(model)


def write_comparison(comparison: Comparison, path: Path, title: str) -> None:
    if path.is_dir():
        raise InputError(f"{path} is a folder: give the report a name, such as {path / 'report.html'}")
    comparison = _named_by_text(comparison)
    with drawing():
        sections = [Section(TITLE, _answer(comparison)), parameters_section(_WithoutStudy(comparison))]
    models = counted(len(comparison.models) + len(comparison.failures), "model")
    write_page(path, title, sections, subtitle=models)


def _named_by_text(comparison: Comparison) -> Comparison:
    return replace(comparison, models=tuple(replace(each, name=str(each.name)) for each in comparison.models))


def _answer(comparison: Comparison) -> list[Markup]:
    said = comparison.verdict
    return [
        paragraph(said.headline, "lead"),
        paragraph(" ".join(filter(None, [said.backing, said.fit, said.effective_observations]))),
        _ranking_table(comparison).to_html(),
        callout("Warnings, the most serious first", said.further_warnings),
        callout("Notices", said.notices, "notice"),
        callout(ASIDES, said.asides, "notice"),
    ]


def _ranking_table(comparison: Comparison) -> Table:
    standings = ranking(comparison)
    rows: list[list[Cell]] = [
        [
            each.name,
            *probability_cells(each, standings),
            nats_text(each.log_evidence, each.error),
            len(comparison[each.name].names),
            comparison[each.name].simulations,
        ]
        for each in standings
    ]
    rows += [[str(name), None, None, "⚠ failed", None, None] for name in comparison.failures]
    basis = "in the limit ε → 0" if comparison.basis == LIMIT else f"at ε = {comparison.common_tolerance:.4g}"
    return Table(
        caption="Ranking by the robust evidence" if comparison.is_tempered else f"Ranking {basis}",
        columns=["Model", *PROBABILITY_COLUMNS, "Log evidence (nats)", "Parameters", "Simulations"],
        rows=rows,
    )
