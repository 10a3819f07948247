"""A prediction as two tables and one offline page."""

import csv
import io
import math
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from abcsubsim.arrays import Floats
from abcsubsim.prediction.results import ANY_STORY, Band, Forecast, PeakDrift, Prediction
from abcsubsim.reporting.markup import page
from abcsubsim.reporting.markup.cells import Cell, Number, csv_cell
from abcsubsim.reporting.markup.files import write_text
from abcsubsim.reporting.markup.formatting import probability_text, rounded_text
from abcsubsim.reporting.markup.tables import Table
from abcsubsim.reporting.plots import style
from abcsubsim.reporting.plots.histories import outline, plot_history
from abcsubsim.reporting.plots.loop_bands import axis_names, plot_loop_band
from abcsubsim.reporting.units import length_text
from abcsubsim.study.events import Channel
from abcsubsim.study.specimens import SpecimenUnits

_BAND_FIELDS = ("low", "median", "high", "low_with_error", "high_with_error")
_MOST_PANELS = 12
_DPI = 160
_ABOUT_BANDS = (
    "The line is the median. The dark band holds 95 % of the responses at each instant, from the uncertainty "
    "of the parameters alone; it may be thinner than the line. The light band, for measured channels, adds "
    "prediction error, which grows with the motion as that channel's residual did. Neither allows for a "
    "model that is wrong in a way that the data did not show."
)
_ABOUT_LOOPS = (
    "The line is the median. The band holds 95 % of the forces at each point, from the uncertainty of the "
    "parameters and the law's own error on the tests that were fitted."
)


def write_prediction(prediction: Prediction, folder: Path) -> None:
    """Write prediction.csv, peak_drift.csv and prediction.html."""
    _write_bands(prediction, folder / "prediction.csv")
    write_text(folder / "peak_drift.csv", _peak_csv(prediction))
    page.write_page(
        folder / "prediction.html", prediction.title, _sections(prediction), subtitle=prediction.record
    )


def headline(prediction: Prediction) -> str:
    """The answer in words."""
    if prediction.path is not None:
        ((output, band),) = prediction.average.bands.items()
        row = int(np.nan_to_num(np.abs(band.median)).argmax())
        low, median, high = (
            rounded_text(each[row]) for each in (band.low_with_error, band.median, band.high_with_error)
        )
        unit = f" {output.unit}".rstrip()
        return (
            f"Averaged over the models, the greatest force is {median}{unit} "
            f"(95 % between {low} and {high}, with the laws' own error)."
        )
    if not prediction.average.peaks:
        return "There is no peak drift for the average over the models."
    peak = prediction.average.peaks[0]
    answer = (
        f"Averaged over the models, the peak drift is {_metres(peak.median)} "
        f"(95 % between {_metres(peak.low)} and {_metres(peak.high)})."
    )
    if prediction.drift_limit is not None:
        answer += f" It exceeds {prediction.drift_limit:g} m with probability {_probability(peak)}."
    return f"{answer} This leaves out prediction error."


def by_model(prediction: Prediction) -> list[str]:
    """A line for each, where the residual drift was asked for."""
    return [
        f"{each.name}: peak {_spread(each.peaks[0])}, residual {_spread(each.residual)}"
        for each in sorted(prediction.models, key=lambda each: -each.probability)
        if each.residual
    ]


def _spread(drift: PeakDrift) -> str:
    low, median, high = (
        "∞" if math.isinf(each) else rounded_text(1000 * each)
        for each in (drift.low, drift.median, drift.high)
    )
    return f"{median} mm ({low} to {high})"


def _metres(drift: float) -> str:
    return "unbounded" if math.isinf(drift) else length_text(drift)


def _probability(peak: PeakDrift) -> str:
    error = "an unknown error" if math.isnan(peak.exceedance_se) else f"{max(peak.exceedance_se, 0.001):.3f}"
    return f"{peak.exceedance:.3f} ± {error}"


def _write_bands(prediction: Prediction, path: Path) -> None:
    """Row by row, because a long record makes millions."""
    label = [csv_cell(prediction.label)] if prediction.label else []
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        header = ["model", "output", "quantity", "story", "unit", "time", *_BAND_FIELDS]
        path_rows = [] if prediction.path is None else [[f"{each:.9g}"] for each in prediction.path]
        writer.writerow(header + ["displacement"] * bool(path_rows) + ["label"] * len(label))
        for forecast in (prediction.average, *prediction.models):
            for output, band in forecast.bands.items():
                names = (forecast.name, output.name, output.quantity, output.story or None, output.unit)
                lead = [csv_cell(name) for name in names]
                rows = zip_longest(_band_rows(prediction.times, band), path_rows, fillvalue=list[str]())
                writer.writerows(lead + numbers + imposed + label for numbers, imposed in rows)


def _band_rows(times: Floats, band: Band) -> Iterator[list[str]]:
    for time, *values in zip(
        times.tolist(), *(getattr(band, name).tolist() for name in _BAND_FIELDS), strict=True
    ):
        yield [f"{time:.10g}", *("" if math.isnan(value) else f"{value:.7g}" for value in values)]


def _peak_rows(prediction: Prediction) -> Iterator[tuple[Forecast, PeakDrift, Cell]]:
    for forecast in (prediction.average, *prediction.models):
        for peak in forecast.peaks:
            yield forecast, peak, "any" if peak.story == ANY_STORY else peak.story


def _peak_csv(prediction: Prediction) -> str:
    rows = [
        {
            "model": forecast.name,
            "story": story,
            "low": peak.low,
            "median": peak.median,
            "high": peak.high,
            "drift_limit": prediction.drift_limit,
            "exceedance": peak.exceedance,
            "exceedance_se": peak.exceedance_se,
            "model_probability": forecast.probability,
            "draws": prediction.draws,
            "blown_up": forecast.blown_up,
            "time_step": forecast.time_step,
            "warnings": "" if position else " ".join(prediction.warnings),
        }
        | {
            f"residual_{each}": getattr(forecast.residual, each)
            for each in _BAND_FIELDS[:3]
            if forecast.residual
        }
        | {
            f"ratio_{each}": getattr(peak, each) / prediction.heights[peak.story - 1]
            if story != "any"
            else None
            for each in _BAND_FIELDS[:3]
            if prediction.heights
        }
        for position, (forecast, peak, story) in enumerate(_peak_rows(prediction))
    ]
    columns = list(rows[0]) if rows else ["model", "story"]
    return Table(columns=columns, rows=[list(row.values()) for row in rows], label=prediction.label).to_csv()


def _peak_table(prediction: Prediction) -> Table:
    limit = prediction.drift_limit
    rows: list[list[Cell]] = [
        [
            forecast.name,
            story,
            None if forecast is prediction.average else probability_text(forecast.probability),
            *(Number(drift, _metres(drift)) for drift in (peak.low, peak.median, peak.high)),
            f"{100 * forecast.blown_up:.3g} %",
            *([] if limit is None else [_probability(peak)]),
        ]
        for forecast, peak, story in _peak_rows(prediction)
        if peak.story == ANY_STORY or (forecast is prediction.average and len(forecast.peaks) > 2)
    ]
    columns = ["Model", "Story", "Model probability", "2.5 %", "Median", "97.5 %", "Blown up"]
    return Table(
        caption="Peak drift",
        columns=columns if limit is None else [*columns, f"P(above {limit:g} m)"],
        rows=rows,
        notes=[
            f"From {prediction.draws:,} posterior draws of each model. ± is one Monte Carlo standard error. "
            "A draw that blew up counts as exceeding any limit."
        ],
        text_columns=2,
        label=prediction.label,
    )


def _sections(prediction: Prediction) -> list[page.Section]:
    answer = [page.paragraph(headline(prediction), "lead"), page.callout("Warnings", prediction.warnings)]
    if any(forecast.peaks for forecast in prediction.models):
        answer.append(_peak_table(prediction).to_html())
    if left := [[each.name, _spread(each.residual)] for each in prediction.models if each.residual]:
        answer.append(
            Table(caption="Residual drift", columns=["Model", "Median (95 %)"], rows=left).to_html()
        )
    models = [
        page.folded(
            f"{each.name}, probability {probability_text(each.probability)}", _figure(prediction, each)
        )
        for each in prediction.models
    ]
    return [
        page.Section("Peak drift" if prediction.path is None else "Peak force", answer),
        page.Section(
            "Average response",
            [
                page.paragraph(_ABOUT_BANDS if prediction.path is None else _ABOUT_LOOPS),
                *_figure(prediction, prediction.average),
            ],
        ),
        page.Section("Each model", models),
    ]


def _figure(prediction: Prediction, forecast: Forecast) -> Sequence[str]:
    shown = list(forecast.bands.items())[:_MOST_PANELS]
    caption = f"The response by {forecast.name}."
    if len(shown) < len(forecast.bands):
        caption += f" These are {len(shown)} of the {len(forecast.bands)} outputs in prediction.csv."
    png = io.BytesIO()
    with style.styled():
        height = 0.6 + (1.5 if prediction.path is None else 4) * len(shown)
        figure, axes = style.new_figure(len(shown), width=style.PAGE_WIDTH, height=height, sharex=True)
        for panel, (output, band) in zip(axes[:, 0], shown, strict=True):
            if prediction.path is not None and prediction.units:
                _plot_loops(panel, prediction.path, prediction.units, band)
            else:
                _plot_band(panel, prediction.times, output, band)
            panel.label_outer()
        style.shared_legend(figure)
        style.mark(figure, prediction.label)
        figure.savefig(png, format="png", dpi=_DPI)
    return [page.image(png.getvalue(), caption, dpi=_DPI)]


def _plot_loops(axes: Axes, path: Floats, units: SpecimenUnits, band: Band) -> None:
    x, force, names = path / units.factors[0], units.factors[1], axis_names(units.quantities, units.units)
    plot_loop_band(
        axes, x, band.low_with_error / force, band.high_with_error / force, "95 %, with prediction error"
    )
    axes.plot(x, band.median / force, color=style.INK, linewidth=0.5, label="Median")
    axes.set(xlabel=names[0], ylabel=names[1])


def _plot_band(axes: Axes, times: Floats, output: Channel, band: Band) -> None:
    axis = style.Axis.suited_to(output.quantity.capitalize(), output.unit, band.high)
    kept = np.union1d(outline(band.low), outline(band.high))
    layers = (
        (band.low_with_error, band.high_with_error, 0.2, "95 %, with prediction error"),
        (band.low, band.high, 0.6, "95 %, parameters alone"),
    )
    for low, high, alpha, label in layers:
        if np.isfinite(low).any():
            edges = axis.convert(low[kept]), axis.convert(high[kept])
            axes.fill_between(times[kept], *edges, color=style.BLUE, alpha=alpha, linewidth=0, label=label)
    plot_history(axes, times, band.median, axis, color=style.INK, linewidth=0.5, label="Median")
    axes.set_title(style.plain(output.name))
