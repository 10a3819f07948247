"""The picture of a test's rows against the path that is fitted."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from abcsubsim.arrays import Floats
from abcsubsim.cyclic.path import CleanPath
from abcsubsim.cyclic.raw_rows import RawRows
from abcsubsim.cyclic.reading import CyclicTest
from abcsubsim.reporting.plots.loop_bands import axis_names as axis_names
from abcsubsim.reporting.plots.sheet import Sheet
from abcsubsim.reporting.plots.style import BLUE, GREY, PAGE_WIDTH, VERMILION, styled

_HEIGHT = 3.4


def write_preview(test: CyclicTest, path: CleanPath | None, picture: Path) -> None:
    with styled():
        fitted = (path.displacements, path.forces) if path else None
        draw_rows(test.raw, fitted, axis_names(test.quantities, test.units)).figure.savefig(picture, dpi=200)


def draw_rows(raw: RawRows, fitted: tuple[Floats, Floats] | None, names: list[str], label: str = "") -> Sheet:
    """A test that is refused has no fitted points."""
    sheet, half = Sheet(_HEIGHT, label, legend_entries=3), PAGE_WIDTH / 2
    x, f = (_in_sight(values, raw) for values in (raw.displacements, raw.forces))
    loops = sheet.panel(0, 0, half, _HEIGHT)
    _trace(loops, x, f, raw)
    if fitted:
        loops.plot(*fitted, "o", color=BLUE, markersize=1.2, markeredgewidth=0, label="Fitted points")
    loops.set(xlabel=names[0], ylabel=names[1])
    for place, (values, name) in enumerate(zip((x, f), names, strict=True)):
        history = sheet.panel(half, place * _HEIGHT / 2, half, _HEIGHT / 2)
        _trace(history, raw.numbers.astype(float), values, raw)
        history.set(xlabel="Row", ylabel=name)
        history.ticklabel_format(axis="x", style="plain")
    sheet.legend(loops)
    return sheet


def _trace(axes: Axes, across: Floats, up: Floats, raw: RawRows) -> None:
    drawn = ~np.isnan(across + up)
    axes.plot(across[drawn], up[drawn], color=GREY, linewidth=0.5, label="Rows as read")
    if not raw.used.all():
        out = ~raw.used
        axes.plot(across[out], up[out], "x", color=VERMILION, markersize=2.5, mew=0.5, label="Not fitted")


def _in_sight(values: Floats, raw: RawRows) -> Floats:
    """A wild value is drawn at the edge, or it would squeeze the test into a line."""
    used = values[raw.used & ~np.isnan(values)]
    return (
        np.clip(values, used.min() - np.ptp(used) / 2, used.max() + np.ptp(used) / 2) if used.size else values
    )
