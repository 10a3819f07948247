"""report.html: a study's answer, then what it rests on, in one file that needs no network."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from abcsubsim.prediction.held_out import tested
from abcsubsim.reporting.markup.formatting import counted, rounded_text
from abcsubsim.reporting.markup.page import Section, write_page
from abcsubsim.reporting.plots.style import styled
from abcsubsim.reporting.sections.answer import TITLE, answer_section, no_answer_section, ranking_section
from abcsubsim.reporting.sections.comparisons import comparisons_section, explanation_section
from abcsubsim.reporting.sections.context import Context
from abcsubsim.reporting.sections.drifts import drifts_section
from abcsubsim.reporting.sections.fit import fit_picture, fit_section, loops_section
from abcsubsim.reporting.sections.methods import methods_section
from abcsubsim.reporting.sections.modes import modes_sections
from abcsubsim.reporting.sections.parameters import parameter_blocks, parameters_section
from abcsubsim.reporting.sections.periods import periods_section
from abcsubsim.reporting.sections.sampling import diagnostics_section, tolerance_section
from abcsubsim.reporting.sections.spectra import spectra_section
from abcsubsim.reporting.sections.validation import validation_section
from abcsubsim.reporting.sections.wider_priors import wider_priors_section
from abcsubsim.running.outcome import Outcome
from abcsubsim.running.side_by_side import shared_out
from abcsubsim.study.events import DISPLACEMENT

_SECTIONS = (
    fit_section,
    spectra_section,
    validation_section,
    periods_section,
    drifts_section,
    parameters_section,
    loops_section,
    explanation_section,
    wider_priors_section,
    comparisons_section,
    tolerance_section,
    diagnostics_section,
)
_IN_TIME = (fit_section, spectra_section, periods_section, loops_section)
# A likelihood of modes has no residuals in time, and no distance that a tolerance could bound.
_OF_RECORDS = (*_IN_TIME, comparisons_section, tolerance_section)

OwnSections = Callable[[Context], list[Section]]


def write_report(
    outcome: Outcome, path: Path | str, fit_sections: OwnSections | None = None, cores: int = 1
) -> None:
    """`fit_sections` follow the answer. For one event or for cyclic tests they replace those in time."""
    sections = _sections(tested(outcome), fit_sections, cores)
    write_page(Path(path), outcome.study, sections, subtitle=_subtitle(outcome))


def context_of(outcome: Outcome) -> Context:
    comparison, events = outcome.require_comparison(), outcome.events
    return Context(comparison, events[0], outcome.stored, outcome.failures, outcome.scores or ())


@contextmanager
def drawing() -> Iterator[None]:
    with styled(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # A unit or a label in a script the font lacks.
        yield


def _sections(outcome: Outcome, fit_sections: OwnSections | None, cores: int) -> list[Section]:
    if outcome.comparison is None or outcome.observations is None:
        return [no_answer_section(outcome.failures)]
    context = context_of(outcome)
    replaced: tuple[Any, ...] = ()
    if outcome.is_of_modes:
        replaced, fit_sections = _OF_RECORDS, modes_sections
    elif fit_sections and (outcome.is_cyclic or len(context.events) == 1):
        replaced = _IN_TIME
    with drawing():
        makers = [make for make in _SECTIONS if make not in (*replaced, parameters_section)]
        # The parameters' figures take long, so each model's are a task of their own.
        tasks: dict[Any, Callable[[], Any]] = {
            fit_sections: partial(fit_sections, context) if fit_sections else list,
            **{model.name: partial(parameter_blocks, context, model) for model in context.models},
            **{make: partial(make, context) for make in makers},
        }
        made = dict(zip(tasks, shared_out(list(tasks.values()), cores), strict=True))
        made[parameters_section] = parameters_section(context, made)
        picture = [] if replaced else [Section(TITLE, [fit_picture(context)])]
        return arranged(
            context, [*picture, *made[fit_sections], *(made[make] for make in _SECTIONS if make in made)]
        )


def arranged(context: Context, sections: Sequence[Section], methods: str = "") -> list[Section]:
    """The answer, which takes in any section of its title; then the others, folded; and the methods."""
    opening = [block for each in sections if each.title == TITLE for block in each.blocks]
    details = [ranking_section(context), *(each for each in sections if each.title != TITLE and each.blocks)]
    folded = (replace(each, is_folded=True) for each in details)
    return [answer_section(context, opening), *folded, methods_section(context, methods)]


def _subtitle(outcome: Outcome) -> str:
    models = counted(len(outcome.stored) + len(outcome.failures), "model")
    if (observations := outcome.observations) is None:
        return models
    events = outcome.events or [observations]
    if outcome.is_of_modes:
        return f"{models}; {counted(len(events), 'set')} of modes"
    values = counted(sum(int(np.count_nonzero(~np.isnan(each.values))) for each in events), "measured value")
    if len(events) > 1:
        return f"{models}; {values} in {len(events)} events"
    if observations.excitation.loading.quantity == DISPLACEMENT:
        return f"{models}; {values} along an imposed path"
    start, end = (rounded_text(time, 4) for time in observations.times[[0, -1]])
    return f"{models}; {values} on {counted(len(observations.channels), 'channel')}, from {start} to {end} s"
