"""The samples of two parameters as the levels close in on the posterior."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from abcsubsim.arrays import Floats
from abcsubsim.inference.results import Run
from abcsubsim.reporting.plots.style import BLUE, GREY, VERMILION, Axis


def plot_levels(
    axes: Axes,
    run: Run,
    names: tuple[str, str],
    x: Axis,
    y: Axis,
    *,
    level: int | None = None,
    earlier: Sequence[int] | None = None,
    truth: tuple[float | None, float | None] | None = None,
) -> None:
    """`level` (default: the last) in blue, over `earlier` levels (default: all, from the prior) in grey."""
    level = run.level_count if level is None else level
    earlier = range(level) if earlier is None else earlier
    columns = [run.names.index(name) for name in names]
    for index, shade in zip(earlier, np.linspace(0.86, 0.5, len(earlier)), strict=True):
        _plot_dots(axes, run.levels[index].samples[:, columns], x, y, str(shade))
    _plot_dots(axes, run.levels[level].samples[:, columns], x, y, BLUE)
    # The dots are too small to be seen in a legend, so empty series stand for them.
    if len(earlier):
        axes.plot([], [], "o", color=GREY, label="Earlier levels")
    axes.plot([], [], "o", color=BLUE, label="Final level" if level == run.level_count else "Level shown")
    if truth is not None:
        mark_truth(axes, truth, x, y)
    axes.set(xlabel=x.label, ylabel=y.label)


def mark_truth(axes: Axes, truth: tuple[float | None, float | None], x: Axis, y: Axis) -> None:
    """Dashed lines through the true values, which hide no sample. None where a parameter has none."""
    for value, axis, draw in zip(truth, (x, y), (axes.axvline, axes.axhline), strict=True):
        if value is not None:
            place = float(axis.convert(value))
            draw(place, color=VERMILION, linestyle=(0, (4, 2)), linewidth=0.7, label="True value")


def _plot_dots(axes: Axes, points: Floats, x: Axis, y: Axis, colour: str) -> None:
    across, up = x.convert(points[:, 0]), y.convert(points[:, 1])
    axes.plot(across, up, "o", color=colour, markersize=1.6, markeredgewidth=0, rasterized=True)
