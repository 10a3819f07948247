"""A test's characteristics, as one figure of a page's width and one table."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.ticker import MaxNLocator

from abcsubsim.arrays import Floats
from abcsubsim.cyclic.characteristics import BACKBONE, CYCLES, DIRECTIONS, SUMMARY, Row, Tables
from abcsubsim.reporting.markup.cells import Cell
from abcsubsim.reporting.markup.formatting import rounded_text
from abcsubsim.reporting.markup.tables import Table
from abcsubsim.reporting.plots.sheet import Sheet, legible
from abcsubsim.reporting.plots.style import BLUE, INK, LIGHT_GREY, PAGE_WIDTH, VERMILION, plain, styled

_ENVELOPE_HEIGHT, _CYCLES_HEIGHT = 4.0, 1.9
_SHOWN = {
    "peak_force": "Peak force",
    "peak_displacement": "At",
    "yield_force": "Yield force",
    "yield_displacement": "At",
    "ultimate_displacement": "Ultimate",
    "ductility": "Ductility",
    "elastic_stiffness": "Stiffness",
}


def draw_characteristics(test: Tables, loops: tuple[Floats, Floats], names: Sequence[str]) -> Sheet:
    sheet = Sheet(_ENVELOPE_HEIGHT + 2 * _CYCLES_HEIGHT * bool(test[CYCLES]), "", legend_entries=4)
    axes = sheet.panel(0, 0, PAGE_WIDTH, _ENVELOPE_HEIGHT)
    axes.plot(*loops, color=LIGHT_GREY, linewidth=0.6, label="Measured")
    for row in test[SUMMARY]:
        _draw_direction(axes, row, [each for each in test[BACKBONE] if each["direction"] == row["direction"]])
        axes.set_title(legible(row["test"], "", 70))
    axes.set(xlabel=names[0], ylabel=names[1])
    sheet.legend(axes)
    if test[CYCLES]:
        _draw_cycles(sheet, test)
    return sheet


def _draw_direction(axes: Axes, row: Row, points: Sequence[Row]) -> None:
    sign, labelled = DIRECTIONS[row["direction"]], len(axes.lines) == 1

    def plot(x: Sequence[float], f: Sequence[float], label: str, *style: str, **more: object) -> None:
        axes.plot(sign * np.array(x), sign * np.array(f), *style, label=label * labelled, **more)  # type: ignore[arg-type]

    plot(
        [each["displacement"] for each in points], [each["force"] for each in points], "Envelope", color=BLUE
    )
    corners = [0, row["yield_displacement"], row["ultimate_displacement"]]
    plot(corners, [0, *[row["yield_force"]] * 2], "Elastic-plastic curve", "--", color=VERMILION)
    plot([row["peak_displacement"]], [row["peak_force"]], "Peak", "o", color=INK)


def _draw_cycles(sheet: Sheet, test: Tables) -> None:
    length, force = (
        plain(test[SUMMARY][0][f"{each}_unit"]) if test[SUMMARY] else "" for each in ("displacement", "force")
    )
    known = bool(length and force)
    panels = (
        ("energy", "Energy" + f" ({force}·{length})" * known, 1),
        ("secant_stiffness", "Stiffness" + f" ({force}/{length})" * known, 1),
        ("strength_loss", "Strength loss (%)", 100),
        ("equivalent_damping", "Damping (%)", 100),
    )
    numbers, half = [each["cycle"] for each in test[CYCLES]], PAGE_WIDTH / 2
    for place, (column, title, factor) in enumerate(panels):
        top = _ENVELOPE_HEIGHT + place // 2 * _CYCLES_HEIGHT
        axes = sheet.panel(place % 2 * half, top, half, _CYCLES_HEIGHT)
        values = [factor * each[column] for each in test[CYCLES]]
        axes.plot(numbers, values, "o-", color=BLUE, linewidth=0.6, markersize=2.5)
        axes.set(xlabel="Cycle", ylabel=title, xlim=(0, len(numbers) + 1))
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))


def write_pages(tests: Sequence[tuple[Tables, tuple[Floats, Floats], Sequence[str]]], file: Path) -> None:
    """A page for each test. It has no date, so the same tests give the same bytes."""
    with styled(), PdfPages(file, metadata={"CreationDate": None}) as pages:
        for test in tests:
            pages.savefig(draw_characteristics(*test).figure)


def characteristics_table(tests: Sequence[Tables]) -> Table:
    summaries = [row for test in tests for row in test[SUMMARY]]

    def cell(row: Row, column: str) -> Cell:
        is_bound = column in ("ultimate_displacement", "ductility") and not row["failed"]
        return "≥ " * is_bound + rounded_text(row[column])

    units = [summaries[0][f"{each}_unit"] for each in ("force", "displacement")] if summaries else [""]
    return Table(
        caption="From the data alone, "
        + (f"in {' and '.join(units)}" if all(units) else "in their own units"),
        columns=["Test", "Direction", *_SHOWN.values()],
        rows=[[row["test"], row["direction"], *(cell(row, each) for each in _SHOWN)] for row in summaries],
        text_columns=2,
        notes=[
            "The yield point is that of the equivalent elastic-plastic curve of ASTM E2126. The ultimate "
            "displacement is where the envelope has lost a fifth of its peak. ≥ marks a test that ended "
            "first."
        ],
    )
