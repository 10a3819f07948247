"""The three ways to compare the models, and why the first one comes out as it does."""

import math
from collections.abc import Sequence

from abcsubsim.reporting.markup.cells import Cell
from abcsubsim.reporting.markup.formatting import nats_text, probability_text, rounded_text
from abcsubsim.reporting.markup.page import Section, callout, heading, paragraph
from abcsubsim.reporting.markup.tables import Table
from abcsubsim.reporting.ranking import at_the_common_tolerance, has_limit, in_the_limit
from abcsubsim.reporting.sections.answer import PROBABILITY_COLUMNS, probability_cells
from abcsubsim.reporting.sections.context import Context

_EVIDENCE = "Log evidence (nats)"


def comparisons_section(context: Context) -> Section:
    introduction = (
        "The tolerance ε is how close a simulated record must come to the measured one, as an RMS distance. "
        "The three comparisons differ in the ε at which they judge each model."
    )
    if context.has_emulated_runs:
        words = "A run on a small budget has no levels, so the models are not compared at any tolerance ε."
        return Section("The plain evidence", [paragraph(words), *_limit(context)[1:]])
    blocks = [paragraph(introduction), *_limit(context), *_common(context), *_own(context)]
    return Section("Three comparisons", blocks)


def explanation_section(context: Context) -> Section:
    models = [model for model in context.models if has_limit(model)]
    if not models:
        return Section("Fit against complexity", [])
    best = models[0]
    rows: list[list[Cell]] = [
        [
            model.name,
            nats_text(model.data_fit),
            nats_text(model.information_gain),
            *(
                _signed(getattr(model, part) - getattr(best, part))
                for part in ("data_fit", "information_gain", "log_evidence")
            ),
        ]
        for model in models
    ]
    table = _table(
        context,
        "The parts of each log evidence",
        ["Model", "Data fit", "Information gained", "Data fit", "Information gained", "Log evidence"],
        rows,
        groups=["", "In nats", "In nats", *["Minus the first row"] * 3],
    )
    introduction = (
        "Log evidence = data fit − information gained. The data fit is the posterior mean of the "
        "log-likelihood. The information gained is how far the data had to move the parameters from their "
        "priors: the price of a model's freedom. A richer model wins only if it fits better by more than it "
        "pays."
    )
    if context.comparison.is_tempered:
        introduction += " These are the parts of the plain evidence, which overstates differences in fit."
    return Section("Fit against complexity", [paragraph(introduction), table])


def _signed(nats: float) -> str:
    return ("+" if nats >= 0.005 else "") + nats_text(nats)


def _limit(context: Context) -> list[str]:
    title = heading("1. The marginal likelihood (ε → 0)")
    if not any(map(has_limit, context.models)):
        return [title, paragraph("No model has one in this study. The warnings or the settings say why.")]
    standings = in_the_limit(context.comparison)
    rows: list[list[Cell]] = [
        [
            standing.name,
            nats_text(standing.log_evidence, standing.error),
            *probability_cells(standing, standings),
        ]
        for standing in standings
    ]
    advice = (
        "Quote this one."
        if context.comparison.basis == "limit"
        else "Some models have none, so it gives no probabilities here."
    )
    if context.comparison.is_tempered:
        advice = (
            "It takes every sample as independent, which these are not: quote the robust one, in the ranking."
        )
    words = paragraph(f"The Bayesian evidence itself, which depends on no tolerance. {advice}")
    columns = ["Model", _EVIDENCE, *PROBABILITY_COLUMNS]
    return [title, words, _table(context, "Ranking by the plain evidence", columns, rows)]


def _common(context: Context) -> list[str]:
    comparison, unit = context.comparison, context.tolerance_unit
    standings = at_the_common_tolerance(comparison)
    rows: list[list[Cell]] = [
        [
            standing.name,
            nats_text(standing.log_evidence, standing.error),
            *probability_cells(standing, standings),
            nats_text(comparison[standing.name].common_log_probability),
        ]
        for standing in standings
    ]
    tolerance = f"{rounded_text(float(unit.convert(comparison.common_tolerance)), 4)} {unit.name}".strip()
    advice = "" if comparison.basis == "limit" else " Quote this one, with its ε."
    words = (
        f"Every model is judged at ε = {tolerance}. That is fair, but it blurs differences that only a "
        f"closer look at the data would show.{advice}"
    )
    columns = ["Model", _EVIDENCE, *PROBABILITY_COLUMNS, "ln P(D(ε))"]
    table = _table(context, "Evidence at the common tolerance", columns, rows)
    return [heading("2. A common tolerance"), paragraph(words), table]


def _own(context: Context) -> list[str]:
    unit = context.tolerance_unit
    rows: list[list[Cell]] = [
        [
            model.name,
            nats_text(model.own_log_evidence, model.own_log_evidence_se),
            probability_text(model.own_probability if len(context.models) > 1 else math.nan),
            rounded_text(float(unit.convert(model.own_tolerance)), 4),
            rounded_text(model.level_count),
        ]
        for model in context.models
    ]
    count = context.models[0].runs[0].data_count
    words = (
        "The rule of Vakilzadeh, Beck and Abrahamsson (arXiv:1608.01455): each model is judged where its "
        f"own run stopped. With these {count:,} data points, 1 % in ε moves a log evidence by "
        f"{rounded_text(count * math.log(1.01), 2)} nats, so its order can be luck. Use it only to compare "
        "with work that follows that paper."
    )
    columns = ["Model", _EVIDENCE, "Probability", unit.label("Final ε"), "Levels"]
    table = _table(context, "Evidence where each run stopped", columns, rows)
    return [heading("3. Each model at its own tolerance"), paragraph(words), table, _disagreement(context)]


def _disagreement(context: Context) -> str:
    best, winner = context.models[0], max(context.models, key=lambda model: model.own_probability)
    words = (
        f"This rule puts {winner.name} first, and the ranking above puts {best.name} first. Trust the "
        "ranking: the probabilities in this table carry no error and can flip with the seed."
    )
    return callout("The comparisons disagree", [words] if winner is not best else [], "notice")


def _table(
    context: Context, caption: str, columns: list[str], rows: list[list[Cell]], groups: Sequence[str] = ()
) -> str:
    """A table with a model a row, in which those with warnings are marked."""
    warned = {model.name for model in context.models if model.warnings}
    marked = [[f"{name} ⚠" if name in warned else name, *cells] for name, *cells in rows]
    notes = (
        ["⚠ A warning or a notice concerns this model: see the answer, and the ranking's notes."]
        if marked != rows
        else []
    )
    table = Table(
        caption=caption, columns=columns, rows=marked, groups=groups, notes=notes, label=context.label
    )
    return table.to_html()
