"""The opening of the report: the ranking in words and in a table, with everything that casts doubt on it."""

import math
from collections.abc import Sequence

from markupsafe import Markup

from abcsubsim.inference.comparing.doubts import doubts_about
from abcsubsim.inference.comparing.standings import ERRORS, Standing
from abcsubsim.reporting.key_numbers import key_numbers
from abcsubsim.reporting.markup.cells import MISSING, Cell
from abcsubsim.reporting.markup.formatting import (
    counted,
    listed,
    nats_text,
    probability_range_text,
    probability_text,
)
from abcsubsim.reporting.markup.page import Section, callout, paragraph
from abcsubsim.reporting.markup.tables import Table
from abcsubsim.reporting.ranking import probability_range, shared_error_text
from abcsubsim.reporting.sections.context import Context
from abcsubsim.reporting.sections.wider_priors import survival
from abcsubsim.study.events import Event, notices_in_short, notices_of

TITLE = "The answer"
ASIDES = "Details that the answer does not rest on"
PROBABILITY_COLUMNS = ("Probability", f"Within {ERRORS} errors")


def answer_section(context: Context, opening: Sequence[str] = ()) -> Section:
    """`opening` is the picture, with any words or table that only this kind of study has."""
    said, events = context.comparison.verdict, _events(context)
    mark = [f"The ground motion is marked “{context.label}”."] if context.label else []
    return Section(
        TITLE,
        [
            paragraph(" ".join([said.headline, *_reservations(context)]), "lead"),
            *map(paragraph, key_numbers(context.comparison, context.stored)),
            *opening,
            paragraph(" ".join(filter(None, [said.fit, said.backing, survival(context)]))),
            _failures(context.failures),
            callout("Warnings, the most serious first", said.further_warnings),
            paragraph(f"Next: {said.next_step}"),
            callout("Notices", [*mark, *notices_in_short(events), *said.notices], "notice"),
        ],
    )


def ranking_section(context: Context) -> Section:
    said, events = context.comparison.verdict, _events(context)
    notices = notices_of(events)
    notes = [] if notices == notices_in_short(events) else notices
    return Section(
        "Ranking and notes",
        [
            _ranking_table(context).to_html(),
            paragraph(said.effective_observations),
            callout(ASIDES, said.asides, "notice"),
            callout("Notes on the data", notes, "notice"),
        ],
    )


def no_answer_section(failures: dict[str, str]) -> Section:
    return Section(
        TITLE, [paragraph("No model finished, so there is no ranking.", "lead"), _failures(failures)]
    )


def probability_cells(standing: Standing, standings: list[Standing]) -> list[Cell]:
    if len(standings) == 1 or math.isnan(standing.probability):
        return [MISSING, MISSING]
    return [
        probability_text(standing.probability),
        probability_range_text(*probability_range(standing, standings)),
    ]


def _reservations(context: Context) -> list[str]:
    sentences = []
    if context.comparison.basis != "limit" and len(context.models) > 1:
        sentences.append("This holds at one tolerance; a smaller one may change the order.")
    if context.failures:
        sentences.append(f"{listed(list(context.failures))} failed and could not be compared.")
    return sentences


def _ranking_table(context: Context) -> Table:
    standings = context.standings
    rows: list[list[Cell]] = [
        [
            standing.name,
            *probability_cells(standing, standings),
            nats_text(standing.log_evidence, standing.error),
            f"⚠ {len(doubts)}"
            if (doubts := doubts_about(model, context.comparison, quoted=True))
            else "none",
            _description(context, standing.name),
        ]
        for standing, model in zip(standings, context.models, strict=True)
    ]
    rows += [[name, None, None, None, "⚠ failed", None] for name in context.failures]
    notes = [
        "The ranking is only among the models tried, with the priors given: it does not show that any of "
        "them is right. ± is one standard error of the computation. One nat multiplies the odds by 2.7.",
        *filter(None, [shared_error_text(standings)]),
    ]
    if len({standing.prior_probability for standing in standings}) > 1:
        weights = ", ".join(f"{standing.name} {standing.prior_probability:.3g}" for standing in standings)
        notes.append(f"Prior probabilities: {weights}.")
    basis = "in the limit ε → 0" if context.comparison.basis == "limit" else "at a common tolerance"
    return Table(
        caption="Ranking by the robust evidence" if context.comparison.is_tempered else f"Ranking {basis}",
        columns=["Model", *PROBABILITY_COLUMNS, "Log evidence (nats)", "Warnings", "Kind"],
        rows=rows,
        notes=notes,
        label=context.label,
    )


def _description(context: Context, name: str) -> str:
    stored = context.stored[name][0]
    errors = ", AR(1) errors" if stored.prediction_error == "ar1" else ""
    return f"{stored.law}, {counted(len(stored.run.names), 'parameter')}{errors}"


def _failures(failures: dict[str, str]) -> Markup:
    reasons = (f"{name}: {reason}" for name, reason in failures.items())
    return callout("Failed, and left out of every probability", reasons, "failure")


def _events(context: Context) -> list[Event]:
    return [*context.events, *(context.first_run(context.models[0]).held_out or ())]
