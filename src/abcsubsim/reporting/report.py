"""report.html: a study's answer, then what it rests on, in one file that needs no network."""

import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np

from abcsubsim.prediction.validation import validated
from abcsubsim.reporting.markup.formatting import counted, rounded_text
from abcsubsim.reporting.markup.page import Section, write_page
from abcsubsim.reporting.plots.style import styled
from abcsubsim.reporting.sections.answer import answer_section, no_answer_section
from abcsubsim.reporting.sections.comparisons import comparisons_section, explanation_section
from abcsubsim.reporting.sections.context import Context
from abcsubsim.reporting.sections.fit import fit_section, loops_section
from abcsubsim.reporting.sections.parameters import parameters_section
from abcsubsim.reporting.sections.periods import periods_section
from abcsubsim.reporting.sections.sampling import diagnostics_section, tolerance_section
from abcsubsim.reporting.sections.spectra import spectra_section
from abcsubsim.reporting.sections.validation import validation_section
from abcsubsim.reporting.sections.wider_priors import wider_priors_section
from abcsubsim.store.outcome import Outcome
from abcsubsim.study.events import DISPLACEMENT

_SECTIONS = (
    answer_section,
    fit_section,
    spectra_section,
    validation_section,
    periods_section,
    parameters_section,
    loops_section,
    explanation_section,
    wider_priors_section,
    comparisons_section,
    tolerance_section,
    diagnostics_section,
)
_IN_TIME = (fit_section, spectra_section, periods_section, loops_section)

OwnSections = Callable[[Context], list[Section]]


def write_report(outcome: Outcome, path: Path | str, fit_sections: OwnSections | None = None) -> None:
    """`fit_sections` follow the answer, and for one event replace the plots against time."""
    sections = _sections(validated(outcome), fit_sections)
    write_page(Path(path), outcome.study, sections, subtitle=_subtitle(outcome))


def _sections(outcome: Outcome, fit_sections: OwnSections | None) -> list[Section]:
    if outcome.comparison is None or outcome.observations is None:
        return [no_answer_section(outcome.failures)]
    context = Context(
        outcome.comparison, outcome.observations, outcome.stored, outcome.failures, outcome.scores or ()
    )
    with styled(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # A unit or a label in a script the font lacks.
        replaced = _IN_TIME if fit_sections and len(context.events) == 1 else ()
        sections = [make(context) for make in _SECTIONS if make not in replaced]
        sections[1:1] = fit_sections(context) if fit_sections else []
    return [section for section in sections if section.blocks]


def _subtitle(outcome: Outcome) -> str:
    models = counted(len(outcome.stored) + len(outcome.failures), "model")
    if (observations := outcome.observations) is None:
        return models
    events = outcome.events or [observations]
    values = counted(sum(int(np.count_nonzero(~np.isnan(each.values))) for each in events), "measured value")
    if len(events) > 1:
        return f"{models}; {values} in {len(events)} events"
    if observations.excitation.loading.quantity == DISPLACEMENT:
        return f"{models}; {values} along an imposed path"
    start, end = (rounded_text(time, 4) for time in observations.times[[0, -1]])
    return f"{models}; {values} on {counted(len(observations.channels), 'channel')}, from {start} to {end} s"
