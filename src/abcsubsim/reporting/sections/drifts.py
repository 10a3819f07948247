"""The peak drift of each story, and how far it depends on the model."""

from collections.abc import Sequence

import numpy as np
from markupsafe import Markup

from abcsubsim.prediction.drifts import Drift, drifts_of
from abcsubsim.reporting.key_numbers import largest
from abcsubsim.reporting.markup.cells import Cell
from abcsubsim.reporting.markup.formatting import percent_text, rounded_text
from abcsubsim.reporting.markup.page import Section
from abcsubsim.reporting.markup.tables import Table
from abcsubsim.reporting.plots.sheet import Sheet
from abcsubsim.reporting.plots.style import MARKERS, PAGE_WIDTH, Axis, line_style
from abcsubsim.reporting.sections.context import Context
from abcsubsim.reporting.units import display_unit

_HEIGHT, _MOST_MODELS = 2.6, 4


def drifts_section(context: Context) -> Section:
    if not (drifts := drifts_of(context.comparison, context.stored)):
        return Section("Drift", [])
    worst = largest(drifts)
    drifts = [each for each in drifts if each.event == worst.event]
    own = [each for each in drifts if each.model == worst.model]
    title = f"Drift in {worst.event}" if len(context.events) > 1 else "Drift"
    return Section(
        title, [*([_profile(drifts, context)] if own[1:] else []), _table(own, context.label).to_html()]
    )


def _table(drifts: Sequence[Drift], label: str) -> Table:
    unit = display_unit("m", [each.peak_drift for each in drifts])

    def cells(each: Drift) -> list[Cell]:
        median, low, high = (
            rounded_text(value, 3)
            for value in unit.convert([each.peak_drift, each.peak_drift_low, each.peak_drift_high])
        )
        ratio = None if np.isnan(each.drift_ratio) else rounded_text(100 * each.drift_ratio, 3)
        return [
            str(each.story),
            f"{median} ({low} to {high})",
            ratio,
            each.measured,
            percent_text(each.model_spread),
        ]

    return Table(
        caption=f"Peak drifts of {drifts[0].model}",
        columns=[
            "Story",
            unit.label("Median and 95 %"),
            "Ratio (%)",
            "Sensors on both floors",
            "Between models",
        ],
        rows=[cells(each) for each in reversed(drifts)],
        notes=[
            "Every drift is the model's, and its interval holds only if the model is right. The last "
            "column is the range of the models that fit about as well. Ratios need `heights` under "
            "`structure`. drifts.csv has every model."
        ],
        label=label,
    )


def _profile(drifts: Sequence[Drift], context: Context) -> Markup:
    names = list(dict.fromkeys(each.model for each in drifts))[:_MOST_MODELS]
    axis = Axis.suited_to("Peak drift", "m", [each.peak_drift for each in drifts])
    sheet = Sheet(_HEIGHT, context.label, legend_entries=len(names))
    axes = sheet.panel(PAGE_WIDTH / 5, 0, 0.6 * PAGE_WIDTH, _HEIGHT)
    for index, name in enumerate(names):
        stories, low, median, high = np.transpose(
            [
                (each.story, each.peak_drift_low, each.peak_drift, each.peak_drift_high)
                for each in drifts
                if each.model == name
            ]
        )
        style = line_style(index)
        axes.fill_betweenx(
            stories, axis.convert(low), axis.convert(high), color=style["color"], alpha=0.15, linewidth=0
        )
        axes.plot(
            axis.convert(median), stories, marker=MARKERS[index], label=context.figure_names[name], **style
        )
    axes.set(xlabel=axis.label, ylabel="Story", xlim=(0, None))
    axes.locator_params(axis="y", integer=True)
    sheet.legend(axes)
    return sheet.to_html("The drift profile by model, with 95 % intervals.")
