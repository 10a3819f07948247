"""The page of one ambient record or of several: the modes, the spectra with the fit, and the shapes."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes

from abcsubsim import __version__
from abcsubsim.ambient.likelihood import DAMPING
from abcsubsim.ambient.peaks import FIRST_BIN
from abcsubsim.ambient.results import RecordModes, changes, changes_headline, changes_shown, said_once
from abcsubsim.ambient.spectrum import Cells, adjoint, graded_edges
from abcsubsim.reporting.markup.formatting import counted
from abcsubsim.reporting.markup.page import Section, callout, folded, paragraph, write_page
from abcsubsim.reporting.plots.sheet import Sheet, legible
from abcsubsim.reporting.plots.style import BLUE, GREY, INK, LIGHT_GREY, PAGE_WIDTH, VERMILION, line_style
from abcsubsim.reporting.plots.tolerance import use_plain_log_ticks
from abcsubsim.reporting.report import drawing
from abcsubsim.reporting.sections import methods
from abcsubsim.reporting.sections.context import left_out

_HEIGHT, _SHAPE_HEIGHT = 3.0, 1.7
_MOST_SHAPES, _MOST_COMPARED = 18, 6
_METHOD = (
    f"We identified the modes with abcsubsim {__version__}, by Whittle's likelihood of the Fourier "
    "coefficients in a band about each peak (the Bayesian FFT method; Au, 2017). Each band had resonances "
    "on a smooth background. Their number was chosen by the evidence, which came from Laplace's "
    "approximation, as did the errors. The prior of a frequency was log-uniform over its band, and that of "
    f"a damping ratio was lognormal, with a median of {100 * DAMPING.median:g} % and a logarithmic standard "
    f"deviation of {DAMPING.log_sd:g}."
)
_BOOK = "Au (2017), Operational Modal Analysis: Modeling, Bayesian Inference, Uncertainty Laws, Springer."
_NEXT = "Next: to see which story changed, give two of these records' modes.csv to `abcsubsim init --modes`."
_SPECTRA = (
    "The singular values of the channels' cross-spectrum, each channel scaled to its RMS. A peak in the "
    "second as well as the first shows two modes at one place."
)


def write_modes_page(results: Sequence[RecordModes], path: Path) -> None:
    first, record = results[0], results[0].record
    doubts = [
        callout("Warnings", said_once(results, "warnings")),
        callout("Notices", said_once(results, "notices"), "notice"),
    ]
    with drawing():
        if len(results) == 1:
            opening = [paragraph(first.headline, "lead"), _spectra(first), first.shown.to_html()]
            sections = [Section("The answer", [*opening, *doubts]), Section("Mode shapes", _shapes(first))]
            subtitle = f"{counted(len(record.names), 'channel')}, {first.found.duration:,.0f} s"
        else:
            found = list(changes(results))
            lead = paragraph(changes_headline(found, first.name), "lead")
            own = [folded(each.name, [each.shown.to_html(), *_shapes(each)]) for each in results]
            opening = [lead, *_compared(results), changes_shown(found).to_html(), paragraph(_NEXT)]
            sections = [Section("The answer", [*opening, *doubts]), Section("Each record", own)]
            subtitle = counted(len(results), "record")
    title = f"Modes of {first.name}" if len(results) == 1 else "Modes, record by record"
    sections.append(
        Section(
            methods.TITLE, [paragraph(_METHOD), *(paragraph(each, "note") for each in (_BOOK, methods.ADAPT))]
        )
    )
    write_page(path, title, [each for each in sections if each.blocks], subtitle=subtitle)


def _spectra(result: RecordModes) -> Markup:
    found, sheet = result.found, Sheet(_HEIGHT, "", legend_entries=3)
    axes = sheet.panel(0, 0, PAGE_WIDTH, _HEIGHT)
    hertz, values = _singular_values(result)
    for order, (colour, name) in enumerate([(INK, "First"), (GREY, "Second"), (LIGHT_GREY, "Third")]):
        if order < values.shape[1]:
            axes.plot(hertz, values[:, order], color=colour, linewidth=0.6, label=name, zorder=-order)
    for place, (band, fit) in enumerate(found.bands):
        places = np.linspace(band.cells.places[0], band.cells.places[-1], 600)
        own = (
            mode
            for mode in found.modes
            if band.borders[0] <= np.log(mode.frequency * found.duration) < band.borders[1]
        )
        offsets = ((places - np.log(mode.frequency * found.duration), mode.damping_ratio) for mode in own)
        near = [np.abs(offset) < 5 * (ratio + fit.likelihood.leakage) for offset, ratio in offsets]
        fitted = band.shapes @ fit.likelihood.covariances(fit.row[None], places)[0] @ adjoint(band.shapes)
        curve = np.where(np.any(near, axis=0), _decibels(fitted, result)[:, 0], np.nan)
        axes.plot(np.exp(places) / found.duration, curve, color=VERMILION, label=None if place else "Fit")
    _frame(axes, hertz, values[:, 0], [result])
    taken, room = 0.0, np.divide(*axes.get_xlim()) ** -0.025
    for number, mode in enumerate(found.modes, 1):
        axes.axvline(mode.frequency, color=BLUE, linewidth=0.4, linestyle=":")
        taken = max(mode.frequency, taken * room)  # Close modes push their numbers apart.
        above = axes.get_xaxis_transform()
        axes.text(taken, 1, str(number), transform=above, ha="center", va="bottom", color=BLUE)
    sheet.legend(axes)
    return sheet.to_html(f"{_SPECTRA} The numbers mark the modes.")


def _compared(results: Sequence[RecordModes]) -> list[Markup]:
    shown = results[:_MOST_COMPARED]
    sheet = Sheet(_HEIGHT, "", legend_entries=len(shown))
    axes = sheet.panel(0, 0, PAGE_WIDTH, _HEIGHT)
    spectra = [_singular_values(each) for each in shown]
    for index, (each, (hertz, values)) in enumerate(zip(shown, spectra, strict=True)):
        label = legible(each.name, f"Record {index + 1}")
        axes.plot(hertz, values[:, 0], color=line_style(index)["color"], linewidth=0.6, label=label)
    hertz, first = np.hstack([(hertz, values[:, 0]) for hertz, values in spectra])
    _frame(axes, hertz, first, shown)
    sheet.legend(axes)
    caption = "The first singular value of each record's cross-spectrum."
    return [sheet.to_html(caption), left_out("records", _MOST_COMPARED, len(results))]


def _singular_values(result: RecordModes) -> tuple[np.ndarray, np.ndarray]:
    """In decibels, by frequency."""
    coefficients = result.found.coefficients
    cells = Cells.between(coefficients, graded_edges(FIRST_BIN, len(coefficients), 0.003, 4))
    return np.exp(cells.places) / result.found.duration, _decibels(cells.matrices, result)[:, :3]


def _decibels(matrices: np.ndarray, result: RecordModes) -> np.ndarray:
    density = 2 * result.record.dt / len(result.record.values)
    return 10 * np.log10(np.maximum(np.linalg.eigvalsh(matrices)[:, ::-1] * density, 1e-30))


def _frame(axes: Axes, hertz: np.ndarray, first: np.ndarray, results: Sequence[RecordModes]) -> None:
    modes = [mode.frequency for each in results for mode in each.found.modes]
    low, high = hertz.min(), hertz.max()
    if modes:
        low, high = max(min(modes) / 2, low), min(1.5 * max(modes), high)
    within = first[(hertz >= low) & (hertz <= high)]
    use_plain_log_ticks(axes, "x", low, high)
    axes.set(xlabel="Frequency (Hz)", ylabel="Singular value (dB)", xlim=(low, high))
    axes.set_ylim(within.min() - 15, within.max() + 8)


def _shapes(result: RecordModes) -> list[Markup]:
    modes, names = result.found.modes[:_MOST_SHAPES], result.record.live_names
    if len(names) < 2 or not modes:
        return []
    columns, levels = min(max(len(modes), 3), 6), np.flatnonzero(result.record.live) + 1
    sheet = Sheet(_SHAPE_HEIGHT * -(-len(modes) // columns), "")
    panels = sheet.grid(len(modes), columns, _SHAPE_HEIGHT, (0.42, 0.05, 0.22, 0.25))
    sizes = result.record.values.std(axis=0)
    is_scaled = result.record.orders is None and sizes.max() > 20 * sizes.min()
    for index, (axes, mode) in enumerate(zip(panels, modes, strict=True)):
        shape = mode.shape / sizes / np.abs(mode.shape / sizes).max() if is_scaled else mode.shape
        axes.axvline(0, color=LIGHT_GREY, linewidth=0.6)
        axes.errorbar(
            shape, levels, xerr=0 if is_scaled else 2 * mode.shape_sd, fmt="o-", color=BLUE, elinewidth=0.6
        )
        axes.set(title=f"{index + 1}: {mode.frequency:.3g} Hz", xlim=(-1.25, 1.25), xticks=[-1, 0, 1])
        axes.set(yticks=levels[:: -(-len(levels) // 8)], ylabel="" if index % columns else "Channel")
    listing = ", ".join(f"{level} is {name}" for level, name in zip(levels, names, strict=True))
    caption = "Each shape, with 1 as its largest value. " + (
        "The channels differ much in size, so here each is divided by its RMS; in modes.csv it is not."
        if is_scaled
        else "Bars reach two standard deviations to each side."
    )
    if names != [f"channel {level}" for level in levels]:
        caption += f" Of the channels, {listing}."
    return [sheet.to_html(caption), left_out("modes", _MOST_SHAPES, len(result.found.modes))]
