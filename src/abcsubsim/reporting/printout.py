"""A study's ranking as plain text, for a terminal or a log."""

import math
import re

from abcsubsim.inference.comparing.comparison import Comparison
from abcsubsim.inference.comparing.doubts import doubts_about
from abcsubsim.inference.comparing.standings import ERRORS, ranking
from abcsubsim.prediction.held_out import tested
from abcsubsim.reporting.key_numbers import key_numbers
from abcsubsim.reporting.markup.cells import html_cell
from abcsubsim.reporting.markup.formatting import (
    listed,
    nats_text,
    percent_text,
    probability_range_text,
    probability_text,
)
from abcsubsim.reporting.markup.tables import Table
from abcsubsim.reporting.ranking import probability_range, shared_error_text
from abcsubsim.running.outcome import Outcome
from abcsubsim.study.events import notices_in_short

Row = tuple[str, ...]
_MOST_MODELS, _MOST_NOTICES = 8, 3


def ranking_text(outcome: Outcome) -> str:
    outcome = tested(outcome)
    comparison = outcome.comparison
    tempered = comparison is not None and comparison.is_tempered
    rows: list[Row] = [
        ("model", f"{'robust ' * tempered}log evidence", "probability", f"within {ERRORS} errors", "")
    ]
    rows += _model_rows(comparison) if comparison else []
    if len(rows) > _MOST_MODELS + 2:
        rows[_MOST_MODELS + 1 :] = [(f"{len(rows) - _MOST_MODELS - 1} more", "in evidence.csv", "", "", "")]
    rows += [(name, "failed", "", "", "") for name in outcome.failures]
    answer, warnings = [], [f"{name} failed: {why}" for name, why in outcome.failures.items()]
    notices = notices_in_short([*outcome.events, *outcome.held_out])
    if comparison:
        said = comparison.verdict
        answer = [
            said.headline,
            *key_numbers(comparison, outcome.stored),
            " ".join(filter(None, [said.backing, said.fit, said.effective_observations])),
            f"Next: {said.next_step}",
        ]
        warnings += said.further_warnings
        notices += said.notices
    if len(notices) > _MOST_NOTICES:  # They are short, and none may be lost where there is no report.
        notices[_MOST_NOTICES - 1 :] = [" ".join(notices[_MOST_NOTICES - 1 :])]
    shared = shared_error_text(ranking(comparison)) if comparison else ""
    paragraphs = [
        list(filter(None, answer)),
        [_title(outcome), *_aligned(rows), *filter(None, [shared])],
        _aligned(_score_rows(outcome)),
        [f"Warning: {each}" for each in warnings] + [f"Notice: {each}" for each in notices],
    ]
    return "\n\n".join("\n".join(lines) for lines in paragraphs if lines)


def _title(outcome: Outcome) -> str:
    title = f"Ranking for {outcome.study}" + (f" ({outcome.label})" if outcome.label else "")
    if outcome.comparison and outcome.comparison.basis != "limit":
        title += f", at the common tolerance {outcome.comparison.common_tolerance:.4g}"
    return title + (f", leaving out {listed(list(outcome.failures))}" if outcome.failures else "")


def _model_rows(comparison: Comparison) -> list[Row]:
    standings = ranking(comparison)
    return [
        (
            standing.name,
            nats_text(standing.log_evidence, standing.error),
            probability_text(standing.probability) if len(standings) > 1 else "no rival",
            probability_range_text(*probability_range(standing, standings)) if len(standings) > 1 else "",
            _pointer(comparison, standing.name),
        )
        for standing in standings
    ]


def _pointer(comparison: Comparison, name: str) -> str:
    """Doubts that do not bear on the answer are left to the report."""
    is_named = re.search(rf"(?<!\w){re.escape(str(name))}(?!\w)", " ".join(comparison.verdict.warnings))
    is_doubted = doubts_about(comparison[name], comparison, quoted=True)
    return "see warnings" if is_doubted and (is_named or name == comparison.best) else ""


def _score_rows(outcome: Outcome) -> list[Row]:
    """For each event that was held out, each model's residual as a share of the measurements."""
    if not (outcome.comparison and outcome.scores):
        return []
    errors = {(score.model, score.event.title): score.relative_error for score in outcome.scores}
    titles = list(dict.fromkeys(title for _, title in errors))
    rows = (
        (each.name, *(percent_text(errors.get((each.name, title), math.nan)) for title in titles))
        for each in ranking(outcome.comparison)
    )
    return [("error in predicting", *titles), *rows]


def table_text(table: Table) -> str:
    """As its page shows it, without its caption and notes."""
    rows = [tuple(html_cell(cell).striptags() for cell in row) for row in (table.columns, *table.rows)]
    return "\n".join(_aligned(rows))


def _aligned(rows: list[Row]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["   ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
