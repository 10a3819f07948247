"""Each model's best fit to the measurements, its residuals, and its hysteresis loops."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes

from abcsubsim.arrays import Floats
from abcsubsim.inference.comparing.comparison import ModelResult
from abcsubsim.reporting.markup.cells import Cell
from abcsubsim.reporting.markup.formatting import nats_text, percent_text, rounded_text
from abcsubsim.reporting.markup.page import Section, folded, paragraph
from abcsubsim.reporting.markup.tables import Table
from abcsubsim.reporting.plots.histories import plot_history, plot_loop
from abcsubsim.reporting.plots.sheet import Sheet, legible
from abcsubsim.reporting.plots.style import INK, LIGHT_GREY, PAGE_WIDTH, VERMILION, Axis
from abcsubsim.reporting.residuals import at_own_rate, autocorrelation, innovations, rms, share_left
from abcsubsim.reporting.sections.context import Context, left_out
from abcsubsim.reporting.units import display_unit
from abcsubsim.store.stored import StoredRun
from abcsubsim.study.events import Channel

_MOST_CHANNELS = 12
_MOST_STORIES = 12
_MOST_LOOPED_EVENTS = 3
_LAGS = 30
_PICTURE_HEIGHT = 2.5
_FIT_HEIGHT, _RESIDUAL_HEIGHT, _HISTORY_WIDTH = 1.2, 1.25, 5.25


def fit_section(context: Context) -> Section:
    def blocks(model: ModelResult) -> list[str]:
        events = _by_event(context.first_run(model))
        room = _MOST_CHANNELS - np.cumsum([0, *(len(each.observations.channels) for each in events)])
        drawn = zip(events, room.tolist(), strict=False) if context.is_drawn(model) else ()
        figures = [_fit_figure(stored, most) for stored, most in drawn if most > 0]
        return [*(_residual_table(stored).to_html() for stored in events), *figures]

    introduction = (
        "The plain evidence assumes that the residuals are noise. Where they follow the shaking, or are more "
        "correlated than the error model allows, the robust evidence and intervals count the data "
        "for less."
    )
    notes = [
        context.undrawn_note(),
        left_out("channels", _MOST_CHANNELS, sum(len(event.channels) for event in context.events)),
    ]
    return Section("Fit and residuals", [paragraph(introduction), *context.model_by_model(blocks), *notes])


def fit_picture(context: Context) -> Markup:
    """The best model at the highest sensor, in the event that moved it the most."""
    stored = context.first_run(context.models[0])
    places = [(event, fit, column) for event, fit in stored.fits for column in range(len(event.channels))]
    top = max((event.channels[column] for event, _, column in places), key=lambda channel: channel.story)
    event, fit, column = max(
        (
            each
            for each in places
            if (own := each[0].channels[each[2]]).story == top.story and own.unit == top.unit
        ),
        key=lambda each: np.abs(np.nan_to_num(each[0].values[:, each[2]])).max(),
    )
    channel, measured = event.channels[column], event.values[:, column]
    sheet = Sheet(_PICTURE_HEIGHT, context.label, legend_entries=2)
    axes = sheet.panel(0, 0, PAGE_WIDTH, _PICTURE_HEIGHT, (0.66, 0.1, 0.2, 0.42))
    _plot_both(
        axes,
        event.times,
        measured,
        fit.response[:, column],
        Axis.suited_to(channel.quantity.capitalize(), channel.unit, measured),
    )
    name = "Response" if channel.name == channel.quantity else channel.name
    title = name + f" in {event.title}" * bool(stored.further)
    axes.set_title(f"{legible(title, f'Channel {column + 1}', 60)}: {_quantity(channel)}")
    sheet.legend(axes)
    return sheet.to_html(f"Measured, and fitted by {stored.model}.")


def loops_section(context: Context) -> Section:
    events = {
        model.name: _by_event(context.first_run(model))[:_MOST_LOOPED_EVENTS] for model in context.drawn
    }
    figures = {
        name: [block for stored in each for block in _loop_blocks(stored)] for name, each in events.items()
    }
    shown = [(name, blocks) for name, blocks in figures.items() if blocks]
    blocks = [folded(name, blocks, opened=index == 0) for index, (name, blocks) in enumerate(shown)]
    notes = context.undrawn_note(), left_out("events", _MOST_LOOPED_EVENTS, len(context.events))
    return Section("Hysteresis loops", [*blocks, *notes] if blocks else [])


def _by_event(stored: StoredRun) -> list[StoredRun]:
    """The run as if each event were its only one."""
    return [
        replace(
            stored,
            model=stored.model + f" in {event.title}" * bool(stored.further),
            observations=event,
            fit=fit,
        )
        for event, fit in stored.fits
    ]


def _residuals(stored: StoredRun, index: int) -> Floats:
    return stored.observations.values[:, index] - stored.fit.response[:, index]


def _residual_table(stored: StoredRun) -> Table:
    observations = stored.observations
    rows: list[list[Cell]] = []
    for index, channel in enumerate(observations.channels):
        residuals = _residuals(stored, index)
        unit = display_unit(channel.unit, rms(residuals))
        rows.append(
            [
                channel.name,
                _quantity(channel),
                f"{rounded_text(float(unit.convert(rms(residuals))))} {unit.name}",
                percent_text(share_left(observations.values[:, index], stored.fit.response[:, index])),
                nats_text(autocorrelation(at_own_rate(observations.times, residuals, 1)[1], 1)[0]),
            ]
        )
    coefficient = (
        f"Its AR(1) error model allows for a correlation of {nats_text(stored.fit.error_correlation)}."
    )
    return Table(
        caption=f"Residuals of {stored.model} at its best fit",
        columns=["Channel", "Quantity", "RMS", "Share of measured RMS", "Lag-one correlation"],
        rows=rows,
        text_columns=2,
        notes=[*[coefficient] * (stored.prediction_error == "ar1"), *_about_the_sensors(stored)],
        label=observations.label,
    )


def _about_the_sensors(stored: StoredRun) -> list[str]:
    notes, band = [], stored.observations.band_pass
    if stored.fit.solved:
        values = ", ".join(f"{name} {rounded_text(value)}" for name, value in stored.fit.solved.items())
        notes.append(f"Solved for, in SI units: {values}.")
    if band is not None:
        notes.append(
            f"Measurements and response are both filtered to the band from {band[0]:g} to {band[1]:g} Hz."
        )
    return notes


def _quantity(channel: Channel) -> str:
    return f"{channel.quantity}, story {channel.story}" if channel.story else channel.quantity


def _fit_figure(stored: StoredRun, most_channels: int) -> Markup:
    count = min(len(stored.observations.channels), most_channels)
    height = _FIT_HEIGHT + _RESIDUAL_HEIGHT
    sheet = Sheet(count * height, stored.observations.label, legend_entries=2)
    for index in range(count):
        top = index * height
        above = sheet.panel(0, top, _HISTORY_WIDTH, _FIT_HEIGHT, (0.66, 0.1, 0.2, 0.04))
        below = sheet.panel(0, top + _FIT_HEIGHT, _HISTORY_WIDTH, _RESIDUAL_HEIGHT, (0.66, 0.1, 0.12, 0.42))
        beside = sheet.panel(_HISTORY_WIDTH, top, PAGE_WIDTH - _HISTORY_WIDTH, height, (0.6, 0.1, 0.2, 0.42))
        _plot_channel(above, below, stored, index)
        _plot_autocorrelation(beside, stored, index)
        if index == 0:
            sheet.legend(above, beside)
    return sheet.to_html(
        f"The best fit of {stored.model}, its residuals and their autocorrelation. White noise would leave "
        "about 19 of 20 lags inside the grey band."
    )


def _plot_channel(above: Axes, below: Axes, stored: StoredRun, index: int) -> None:
    times, channel = stored.observations.times, stored.observations.channels[index]
    measured, residuals = stored.observations.values[:, index], _residuals(stored, index)
    alike = [other.unit == channel.unit for other in stored.observations.channels]
    axis = Axis.suited_to("Response", channel.unit, stored.observations.values[:, alike])
    _plot_both(above, times, measured, stored.fit.response[:, index], axis)
    plot_history(
        below,
        *at_own_rate(times, residuals, 1),
        Axis("Residual", axis.unit),
        color=INK,
        linewidth=0.4,
        **_dots(times),
    )
    name = legible(channel.name, f"Channel {index + 1}", 40)
    above.set(title=f"{name}: {_quantity(channel)}", xlabel="", xticks=[])
    below.set_xlim(above.get_xlim())


def _plot_both(axes: Axes, times: Floats, measured: Floats, fitted: Floats, axis: Axis) -> None:
    series = at_own_rate(times, measured, 1)
    plot_history(axes, *series, axis, color="#A8A8A8", linewidth=1.6, label="Measured", **_dots(times))
    plot_history(axes, times, fitted, axis, linewidth=0.7, label="Best fit")


def _dots(times: Floats) -> dict[str, Any]:
    return {"marker": "o", "markersize": 2} if len(times) < 100 else {}


def _plot_autocorrelation(axes: Axes, stored: StoredRun, index: int) -> None:
    _, series = at_own_rate(stored.observations.times, _residuals(stored, index), _LAGS)
    count = max(int(np.count_nonzero(~np.isnan(series))), 1)
    lags = np.arange(1, min(_LAGS, max(count // 4, 1)) + 1)
    band = 1.96 / math.sqrt(count)
    axes.axhspan(-band, band, color=LIGHT_GREY, linewidth=0)
    axes.plot(lags, autocorrelation(series, len(lags)), "o-", color=INK, markersize=2, linewidth=0.5)
    if stored.prediction_error == "ar1":
        whitened = autocorrelation(innovations(series, stored.fit.error_correlation), len(lags))
        axes.plot(
            lags,
            whitened,
            "s--",
            color=VERMILION,
            markersize=2,
            linewidth=0.5,
            label="After the AR(1) filter",
        )
    low, high = axes.get_ylim()
    axes.set(xlabel="Lag (samples)", ylabel="Autocorrelation", xlim=(0, len(lags) + 1))
    axes.set_ylim(min(low, -0.25), max(high, 0.25))


def _loop_blocks(stored: StoredRun) -> list[Markup]:
    drifts, forces = stored.fit.loop_drifts, stored.fit.loop_forces
    if drifts is None or forces is None or set(stored.law.split(", ")) == {"linear"}:
        return []
    stories = min(drifts.shape[1], _MOST_STORIES)
    columns, height = (3, 2.1) if stories > 2 else (2, 2.6)
    drift, force = Axis.suited_to("Drift", "m", drifts), Axis.suited_to("Restoring force", "N", forces)
    sheet = Sheet(height * -(-stories // columns), stored.observations.label)
    for story, axes in enumerate(sheet.grid(stories, columns, height)):
        plot_loop(axes, drifts[:, story], forces[:, story], drift, force, linewidth=0.6)
        axes.set_title(f"Story {story + 1}")
    caption = (
        f"Restoring force against drift for {stored.model}. These loops are computed from its best fit, not "
        "measured, and leave out viscous damping."
    )
    return [sheet.to_html(caption), left_out("stories", _MOST_STORIES, drifts.shape[1])]
