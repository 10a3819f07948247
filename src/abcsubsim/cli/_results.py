"""How `run` and `summarize` end: the tables, the report, and the ranking on standard output."""

import math
from typing import TYPE_CHECKING

import click

from abcsubsim.errors import SimulatorError

if TYPE_CHECKING:
    from abcsubsim.inference.comparison import Comparison
    from abcsubsim.study.outcome import Outcome
    from abcsubsim.study.output_folder import OutputFolder

TABLES = ("evidence.csv", "parameters.csv")
REPORT = "report.html"


def result_names(no_report: bool) -> tuple[str, ...]:
    return TABLES if no_report else (*TABLES, REPORT)


def publish_results(outcome: "Outcome", folder: "OutputFolder", no_report: bool) -> None:
    from abcsubsim.reporting.summary import write_summary

    click.echo("\n".join(_ranking(outcome) + _warnings(outcome)))
    with folder.publishing() as staging:
        write_summary(outcome, staging)
        if no_report:
            folder.remove_own(REPORT)  # An earlier report would contradict the new tables.
        else:
            from abcsubsim.reporting.report import write_report

            write_report(outcome, staging / REPORT)
    click.echo(f"\nWrote {', '.join(result_names(no_report))} in {folder.path}")
    if outcome.failures:
        others = "The probabilities leave these out." if outcome.stored else "There is nothing to compare."
        raise SimulatorError(f"no result for {', '.join(outcome.failures)}. {others}")


def aligned(rows: list[tuple[str, ...]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["   ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def _ranking(outcome: "Outcome") -> list[str]:
    title = outcome.study
    rows: list[tuple[str, ...]] = [("model", "probability", "log evidence", "")]
    if outcome.observations is not None and outcome.observations.label:
        title += f" ({outcome.observations.label})"
    if outcome.comparison is not None:
        rows += _model_rows(outcome.comparison)
        if outcome.comparison.basis != "limit":
            title += f", at the common tolerance {outcome.comparison.common_tolerance:.4g}"
    if outcome.failures:
        title += f", leaving out {', '.join(outcome.failures)}"
    rows += [(name, "failed", "", "") for name in outcome.failures]
    return [f"Ranking for {title}", "", *aligned(rows)]


def _model_rows(comparison: "Comparison") -> list[tuple[str, ...]]:
    rows = []
    for model in comparison.models:
        value, error = model.log_evidence, model.log_evidence_se
        if comparison.basis != "limit":
            value, error = model.common_log_evidence, model.common_log_evidence_se
        probability = _with_error(model.probability, model.probability_se, digits=3)
        row = (
            model.name,
            probability,
            _with_error(value, error, digits=2),
            "see warnings" * bool(model.warnings),
        )
        rows.append((model.probability, value, row))
    return [row for *_, row in sorted(rows, key=lambda entry: entry[:2], reverse=True)]


def _with_error(value: float, error: float, digits: int) -> str:
    if math.isnan(value):
        return "none"
    return f"{value:.{digits}f} ± " + ("unknown" if math.isnan(error) else f"{error:.{digits}f}")


def _warnings(outcome: "Outcome") -> list[str]:
    lines = [f"Failed: {name}: {message}" for name, message in outcome.failures.items()]
    if outcome.comparison is not None:
        lines += [f"Warning: {warning}" for warning in outcome.comparison.warnings]
        for model in outcome.comparison.models:
            lines += [f"Warning: {model.name}: {warning}" for warning in model.warnings]
    if outcome.observations is not None:
        lines += [f"Notice: {notice}" for notice in outcome.observations.notices]
    return ["", *lines] if lines else []
