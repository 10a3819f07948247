"""How `run` and `summarize` end: the tables, the report, and the ranking on standard output."""

from typing import TYPE_CHECKING

import click

from abcsubsim.errors import SimulatorError

if TYPE_CHECKING:
    from abcsubsim.store.outcome import Outcome
    from abcsubsim.store.output_folder import OutputFolder

TABLES = ("evidence.csv", "parameters.csv")
REPORT = "report.html"


def result_names(no_report: bool) -> tuple[str, ...]:
    return TABLES if no_report else (*TABLES, REPORT)


def publish_results(outcome: "Outcome", folder: "OutputFolder", no_report: bool) -> None:
    from abcsubsim.reporting.printout import ranking_text
    from abcsubsim.reporting.summary import write_summary

    with folder.publishing() as staging:
        write_summary(outcome, staging)
        if no_report:
            folder.remove_own(REPORT)  # An earlier report would contradict the new tables.
        else:
            from abcsubsim.reporting.report import write_report

            write_report(outcome, staging / REPORT)
    click.echo(ranking_text(outcome))
    click.echo(f"\nWrote {', '.join(result_names(no_report))} in {folder.path}")
    if outcome.failures:
        others = "The probabilities leave these out." if outcome.stored else "There is nothing to compare."
        raise SimulatorError(f"no result for {', '.join(outcome.failures)}. {others}")
