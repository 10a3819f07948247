"""How each model predicts the events that were held out."""

from typing import Any

import numpy as np
from markupsafe import Markup

from abcsubsim.prediction.validation import validation_rows
from abcsubsim.reporting.markup.cells import MISSING, Cell
from abcsubsim.reporting.markup.formatting import percent_text, rounded_text
from abcsubsim.reporting.markup.page import Section, paragraph
from abcsubsim.reporting.markup.tables import Table
from abcsubsim.reporting.plots.histories import outline, plot_history
from abcsubsim.reporting.plots.loop_bands import axis_names, plot_loop_band
from abcsubsim.reporting.plots.sheet import Sheet, legible
from abcsubsim.reporting.plots.style import BLUE, INK, Axis
from abcsubsim.reporting.sections.context import Context, left_out
from abcsubsim.store.scores import Score
from abcsubsim.study.specimens import SpecimenUnits, measured_path

_MOST_PANELS = 12
_HEIGHT, _LOOP_HEIGHT = 1.6, 3.4


def validation_section(context: Context) -> Section:
    if not context.scores:
        return Section("Validation", [])
    ranks = {model.name: rank for rank, model in enumerate(context.models)}
    scores = sorted(context.scores, key=lambda score: ranks[score.model])
    titles = dict.fromkeys(score.event.title for score in scores)
    table = Table(
        caption="Predictions of the events that were not fitted",
        columns=[
            "Event",
            "Model",
            "Channel",
            "RMS error",
            "Share of measured RMS",
            "Within the 95 % band",
            "Its half-width",
            "Interval score",
        ],
        rows=[
            row for title in titles for score in scores if score.event.title == title for row in _rows(score)
        ],
        notes=[
            "The errors are those of the best fit's parameters. The band is that of the robust posterior, "
            "with prediction error that grows with the motion as it did in the fit.",
            "A good band holds about 95 %, and its half-width is about twice the error. The interval score "
            "charges it for both its width and its misses: the lower the better.",
        ],
        text_columns=3,
        label=context.label,
    )
    introduction = "These measurements had no part in the ranking, so they test it, and the bands too."
    best = [score for score in scores if score.model == scores[0].model]
    units = context.first_run(context.models[0]).specification.specimen
    figure = _loops(best, units, context.label) if units else _figure(best, context.label)
    return Section("Validation", [paragraph(introduction), table.to_html(), *figure])


def _rows(score: Score) -> list[list[Cell]]:
    return [
        [
            row.event,
            row.model,
            row.channel,
            f"{rounded_text(row.rmse)} {channel.unit}" if np.isfinite(row.rmse) else "no prediction",
            percent_text(row.relative_error),
            MISSING if np.isnan(row.coverage) else f"{100 * row.coverage:.1f} %",
            percent_text(row.band_width),
            rounded_text(row.interval_score, 2),
        ]
        for row, channel in zip(validation_rows(score), score.event.channels, strict=True)
    ]


def _loops(scores: list[Score], units: SpecimenUnits, label: str) -> list[Markup]:
    shown, (length, force) = scores[:_MOST_PANELS], units.factors
    columns, names = min(len(shown), 2), axis_names(units.quantities, units.units)
    sheet = Sheet(_LOOP_HEIGHT * -(-len(shown) // columns), label, legend_entries=3)
    panels = sheet.grid(len(shown), columns, _LOOP_HEIGHT)
    for place, (axes, score) in enumerate(zip(panels, shown, strict=True), 1):
        x, series = (
            measured_path(score.event) / length,
            (score.event.values, score.response, score.low, score.high),
        )
        measured, response, low, high = (each[:, 0] / force for each in series)
        plot_loop_band(axes, x, low, high, label="95 % band")
        axes.plot(x, response, color=BLUE, linewidth=0.7, label="Predicted")
        axes.plot(x, measured, color=INK, linewidth=0.4, label="Measured")
        axes.set(title=legible(score.event.title, f"Test {place}", 40), xlabel=names[0], ylabel=names[1])
    sheet.legend(panels[0])
    caption = f"What {scores[0].model} predicts, and what was measured."
    return [sheet.to_html(caption), left_out("tests", _MOST_PANELS, len(scores))]


def _figure(scores: list[Score], label: str) -> list[Markup]:
    places = [(score, column) for score in scores for column in range(len(score.event.channels))]
    shown = places[:_MOST_PANELS]
    sheet = Sheet(_HEIGHT * len(shown), label, legend_entries=3)
    panels = sheet.grid(len(shown), 1, _HEIGHT, (0.66, 0.1, 0.2, 0.42))
    for axes, (score, column) in zip(panels, shown, strict=True):
        event, channel = score.event, score.event.channels[column]
        seen = ~np.isnan(event.values[:, column])
        series = (event.values, score.response, score.low, score.high)
        times, (measured, response, low, high) = event.times[seen], (each[seen, column] for each in series)
        axis, kept = (
            Axis.suited_to("Response", channel.unit, measured),
            np.union1d(outline(low), outline(high)),
        )
        band: dict[str, Any] = {"color": BLUE, "alpha": 0.25, "linewidth": 0, "label": "95 % band"}
        axes.fill_between(times[kept], axis.convert(low[kept]), axis.convert(high[kept]), **band)
        plot_history(axes, times, response, axis, color=BLUE, linewidth=0.7, label="Predicted")
        plot_history(axes, times, measured, axis, color=INK, linewidth=0.4, label="Measured")
        axes.set_title(legible(f"{event.title}: {channel.name}", f"Channel {column + 1}", 60))
    sheet.legend(panels[0])
    caption = f"What {scores[0].model} predicts, and what was measured."
    return [sheet.to_html(caption), left_out("channels", _MOST_PANELS, len(places))]
