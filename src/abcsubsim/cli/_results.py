"""How `run` and `summarize` end: the tables, the report, and the ranking on standard output."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from abcsubsim.errors import SimulatorError
from abcsubsim.store import layout
from abcsubsim.store.layout import ANSWER

if TYPE_CHECKING:
    from abcsubsim.running.outcome import Outcome
    from abcsubsim.store.output_folder import OutputFolder

TABLES = (ANSWER, "evidence.csv", "parameters.csv")
REPORT = "report.html"
VALIDATION = "validation.csv"


def result_names(no_report: bool) -> tuple[str, ...]:
    return TABLES if no_report else (*TABLES, REPORT)


def publish_results(
    outcome: "Outcome", runs: Path, folder: "OutputFolder", no_report: bool, cores: int = 1
) -> None:
    from abcsubsim.cyclic.materials import FILES as MATERIALS
    from abcsubsim.cyclic.publishing import CyclicResults
    from abcsubsim.prediction.held_out import tested
    from abcsubsim.reporting.markup.attachments import attaching
    from abcsubsim.reporting.markup.files import write_text
    from abcsubsim.reporting.printout import ranking_text
    from abcsubsim.reporting.summary import drift_table, period_table, story_table, write_summary
    from abcsubsim.running.outcome import keep_held_out_findings, keeping_predictions

    with keeping_predictions(outcome, runs):
        outcome = tested(outcome, cores)
    keep_held_out_findings(outcome, runs)
    cyclic = CyclicResults.of(outcome, folder.path)
    with folder.publishing() as staging:
        write_summary(outcome, staging)
        # A user's own file of such a name is left alone: the report has these too.
        further = {"periods.csv": period_table, "drifts.csv": drift_table, "stories.csv": story_table}
        for name, make in further.items():
            if folder.is_free(name) and (table := make(outcome)).rows:
                write_text(staging / name, table.to_csv())
        if cyclic:
            cyclic.write(staging)
        if not no_report:
            from abcsubsim.reporting.report import write_report

            with attaching():
                write_report(outcome, staging / REPORT, cyclic.sections if cyclic else None, cores)
        optional = (VALIDATION, *further, REPORT, *MATERIALS, layout.FIGURES, layout.TABLES)
        written = [name for name in (*TABLES, *optional) if (staging / name).exists()]
        for name in set(optional).difference(written):
            folder.remove_own(name)  # An earlier one would contradict the new tables.
    click.echo(f"{ranking_text(outcome)}\n")
    if cyclic:
        click.echo("\n".join(cyclic.advice))
    click.echo(f"Wrote {', '.join(written)} in {folder.path}")
    if outcome.failures:
        others = "The probabilities leave these out." if outcome.stored else "There is nothing to compare."
        raise SimulatorError(f"no result for {', '.join(outcome.failures)}. {others}")
