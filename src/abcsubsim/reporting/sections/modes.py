"""A study of modes: which story changed, and the measured modes beside the best model's."""

import numpy as np
from markupsafe import Markup

from abcsubsim.reporting.markup.cells import Cell
from abcsubsim.reporting.markup.page import Section
from abcsubsim.reporting.markup.tables import Table
from abcsubsim.reporting.plots.sheet import Sheet, legible
from abcsubsim.reporting.plots.style import LIGHT_GREY, MARKERS, line_style
from abcsubsim.reporting.sections.answer import TITLE
from abcsubsim.reporting.sections.context import Context
from abcsubsim.reporting.stories import story_table
from abcsubsim.running.stories import stories_of
from abcsubsim.store.stored import StoredRun
from abcsubsim.structures.pairing import assurance
from abcsubsim.study.modes_model import MeasuredModes

_HEIGHT, _MOST_MODES, _MOST_EVENTS = 2.3, 6, 4


def modes_sections(context: Context) -> list[Section]:
    best, stories = context.first_run(context.models[0]), stories_of(context.comparison)
    opening = [*shapes_figure(best), *([story_table(stories).to_html()] if stories else [])]
    return [Section(TITLE, opening), Section("Modes", [_fit_table(best).to_html()])]


def _fit_table(best: StoredRun) -> Table:
    rows: list[list[Cell]] = [
        [
            event.title,
            f"{measured[0]:#.4g}",
            f"{own[0]:#.4g}",
            f"{100 * (own[0] / measured[0] - 1):+.1f}",
            f"{assurance(own[1:], measured[1:]):.3f}" if len(own) > 2 else None,
        ]
        for event, fit in best.fits
        for measured, own in zip(event.values, fit.response, strict=True)
    ]
    columns = ["Event", "Measured (Hz)", "Model (Hz)", "Error (%)", "Modal assurance"]
    note = "The modal assurance is 1 for shapes that are alike, and 0 for those that have nothing in common."
    return Table(
        caption=f"The modes of {best.model} at its best fit", columns=columns, rows=rows, notes=[note]
    )


def shapes_figure(best: StoredRun) -> list[Markup]:
    measured = MeasuredModes(best.events)
    fits = [
        (*pair, numbers)
        for pair, numbers in zip(best.fits, measured.numbers, strict=True)
        if len(pair[0].channels) > 2
    ][:_MOST_EVENTS]
    hertz = {
        number: event.values[row, 0] for event, _, own in reversed(fits) for row, number in enumerate(own)
    }
    if not (shown := sorted(hertz, key=hertz.__getitem__)[:_MOST_MODES]):
        return []
    sheet = Sheet(_HEIGHT, "", legend_entries=len(fits))
    panels = sheet.grid(len(shown), max(len(shown), 3), _HEIGHT, (0.45, 0.05, 0.22, 0.25))
    for axes, number in zip(panels, shown, strict=True):
        axes.axvline(0, color=LIGHT_GREY, linewidth=0.6)
        reference = 0
        for index, (event, fit, numbers) in enumerate(fits):
            if number not in numbers:
                continue
            floors = np.array([channel.story for channel in event.channels[1:]])
            order, row = np.argsort(floors), numbers.index(number)
            shape, own = event.values[row, 1:], fit.response[row, 1:]
            # One floor sets the sign in every event.
            reference = reference if reference in floors else floors[np.abs(shape).argmax()]
            size, style = np.copysign(np.abs(shape).max(), shape[floors == reference][0]), line_style(index)
            axes.plot(own[order] / size, floors[order], linewidth=0.8, **style)
            label = legible(event.title, f"Event {index + 1}")
            axes.plot(shape / size, floors, MARKERS[index], color=style["color"], label=label)
        axes.set(title=f"{hertz[number]:.3g} Hz", xlim=(-1.25, 1.25), xticks=[-1, 0, 1], ylim=(0, None))
        axes.locator_params(axis="y", integer=True)
    panels[0].set_ylabel("Floor")
    sheet.legend(max(panels, key=lambda each: len(each.lines)))
    return [sheet.to_html(f"The measured shapes, as marks, and those of {best.model}, as lines.")]
