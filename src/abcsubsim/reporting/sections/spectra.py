"""The measured spectrum of each channel, beside those of the best models."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullLocator

from abcsubsim.arrays import Floats
from abcsubsim.inference.numerics.tapers import taper
from abcsubsim.reporting.markup.page import Section
from abcsubsim.reporting.plots.sheet import Sheet, legible
from abcsubsim.reporting.plots.style import line_style, plain
from abcsubsim.reporting.residuals import at_own_rate
from abcsubsim.reporting.sections.context import Context, left_out
from abcsubsim.study.events import DISPLACEMENT

_MOST_PANELS, _MOST_MODELS = 12, 4
_LEAST_SAMPLES = 64
_BANDS = 250
_HEIGHT = 1.9


def spectra_section(context: Context) -> Section:
    events = context.events
    places = [
        (index, column)
        for index, event in enumerate(events)
        for column, values in enumerate(event.values.T)
        if event.excitation.loading.quantity != DISPLACEMENT
        and np.count_nonzero(~np.isnan(values)) >= _LEAST_SAMPLES
        and np.nanmax(values) > np.nanmin(values)
    ]
    if not places:
        return Section("Spectra", [])
    shown, models = places[:_MOST_PANELS], context.models[:_MOST_MODELS]
    columns = 1 if len(shown) == 1 else 2
    sheet = Sheet(
        _HEIGHT * -(-len(shown) // columns), context.label, legend_entries=1 + len(models), legend_columns=5
    )
    panels = sheet.grid(len(shown), columns, _HEIGHT, (0.72, 0.15, 0.2, 0.42))
    for axes, (index, column) in zip(panels, shown, strict=True):
        event, channel = events[index], events[index].channels[column]
        frequencies, measured = amplitude_spectrum(event.times, event.values[:, column])
        axes.plot(frequencies, measured, color="#A8A8A8", linewidth=2.2, label="Measured")
        for series, model in enumerate(models):
            response = context.first_run(model).fits[index][1].response[:, column]
            fitted = amplitude_spectrum(
                event.times, np.where(np.isnan(event.values[:, column]), np.nan, response)
            )
            axes.plot(*fitted, **line_style(series), linewidth=0.8, label=context.figure_names[model.name])
        title = legible(
            f"{event.title}: {channel.name}" if len(events) > 1 else channel.name, f"Channel {column + 1}", 40
        )
        axes.set(
            title=title, xlabel="Frequency (Hz)", ylabel=f"Amplitude ({plain(channel.unit or '1', 12)}/√Hz)"
        )
        _frame(axes, frequencies, measured)
    sheet.legend(panels[0])
    caption = (
        "Measured and fitted amplitude spectra, averaged over narrow bands. A measured peak that no model "
        "has is a mode, or an input, that is missing."
    )
    notes = (
        left_out("channels", _MOST_PANELS, len(places)),
        left_out("models by rank", _MOST_MODELS, len(context.models)),
    )
    return Section("Spectra", [sheet.to_html(caption), *notes])


def amplitude_spectrum(times: Floats, values: Floats) -> tuple[Floats, Floats]:
    """The root of the one-sided power spectral density, in bands that are even on a logarithmic axis."""
    times, series = at_own_rate(times, values, len(values))
    dt, count = (times[-1] - times[0]) / (len(times) - 1), len(series)
    window = taper(count, 0.05)
    power = np.abs(np.fft.rfft(np.nan_to_num(series - np.nanmean(series)) * window))[1:] ** 2
    power *= 2 * dt / np.sum(window[~np.isnan(series)] ** 2)
    starts = np.unique(np.geomspace(1, len(power), _BANDS).astype(int) // 2 * 2)[:-1]
    widths = np.diff(starts, append=len(power))
    return (starts + (widths + 1) / 2) / (count * dt), np.sqrt(np.add.reduceat(power, starts) / widths)


def _frame(axes: Axes, frequencies: Floats, measured: Floats) -> None:
    peak = measured.max()
    low = max(frequencies[0], frequencies[measured.argmax()] / 30)
    axes.set(xscale="log", yscale="log", xlim=(low, frequencies[-1]))
    axes.set_ylim(max(measured[frequencies >= low].min() / 2, peak / 3000), 2 * peak)
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_minor_locator(NullLocator())
        axis.set_major_formatter("{x:g}")  # Powers of ten would be set as mathematics, which is slow.
