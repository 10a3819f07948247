"""The samples of the levels, and probabilities against the tolerance."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.transforms import Bbox

from abcsubsim.inference.comparing.curves import tolerance_curves
from abcsubsim.paper.cases import Case
from abcsubsim.paper.pages.contours import Density, estimate_density, plot_contours, shade_regions
from abcsubsim.paper.pages.symbols import Symbols, symbol_of
from abcsubsim.reporting.plots.levels import plot_levels
from abcsubsim.reporting.plots.style import GREEN, Axis, new_figure, plain, shared_legend
from abcsubsim.reporting.plots.tolerance import plot_log_probability, plot_model_probability
from abcsubsim.reporting.ranking import has_limit

_TOLERANCE = Axis.shown_in("Tolerance ε", "mm")
_HEIGHT = 2.6
_ZOOM_MARGIN = 0.18
_FRAME: dict[str, Any] = {"fill": False, "edgecolor": GREEN, "linewidth": 0.7, "zorder": 4}


@dataclass(frozen=True)
class Scatter:
    """One panel, from the first replicate. The final level by default."""

    case: Case
    model: str
    x: str
    y: str
    level: int | None = None
    earlier: int = 3
    """How many of the levels before it are shown in grey."""
    title: str = ""


def level_scatter(panels: Sequence[Scatter], symbols: Symbols) -> Figure:
    figure, axes = new_figure(columns=len(panels), height=_HEIGHT)
    for panel, shown in zip(axes[0], panels, strict=True):
        _plot_scatter(panel, shown, symbols)
    shared_legend(figure, axes[0, 0])
    return figure


def levels_and_limit(panels: Sequence[Scatter], symbols: Symbols) -> Figure:
    """The levels under the contours of the limit's posterior, and below each panel a zoom on those."""
    figure, axes = new_figure(2, len(panels), height=1.8 * _HEIGHT)
    for (whole, zoom), shown in zip(axes.T, panels, strict=True):
        _plot_scatter(whole, shown, symbols)
        _plot_scatter(zoom, replace(shown, earlier=0), symbols)
        zoom.lines[0].set_markersize(2.4)
        density = _limit_density(shown, symbols)
        if density is None:
            zoom.set_title("No limit to zoom on")
            continue
        shade_regions(zoom, density)
        outline = plot_contours(zoom, density)
        reach = _ZOOM_MARGIN * np.ptp(outline, axis=0)
        low, high = outline.min(axis=0) - reach, outline.max(axis=0) + reach
        zoom.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), title="Zoom on the limit")
        # The contours' grid is wider than they are, and should not set the panel's limits.
        seen = Bbox.union([whole.dataLim.frozen(), Bbox([low, high])]).expanded(1.08, 1.08)
        plot_contours(whole, density, scale=0.6)
        whole.add_patch(Rectangle(low, *(high - low), label="Zoom", **_FRAME))
        whole.set(xlim=seen.intervalx, ylim=seen.intervaly)
    shared_legend(figure, axes[0, 0], columns=6)
    figure.align_ylabels()
    return figure


def _plot_scatter(panel: Axes, shown: Scatter, symbols: Symbols) -> None:
    run = shown.case.comparison[shown.model].runs[0]
    level = min(shown.level or run.level_count, run.level_count)
    earlier = range(max(level - shown.earlier, 0), level)
    x, y = (symbol_of(name, symbols).axis for name in (shown.x, shown.y))
    truth = shown.case.truth.get(shown.x), shown.case.truth.get(shown.y)
    plot_levels(panel, run, (shown.x, shown.y), x, y, level=level, earlier=earlier, truth=truth)
    panel.set_title(f"{plain(shown.title)}, level {level}" if shown.title else f"Level {level}")
    panel.locator_params(nbins=4)


def _limit_density(shown: Scatter, symbols: Symbols) -> Density | None:
    """Of all the replicates, in the units of the axes."""
    model = shown.case.comparison[shown.model]
    if not has_limit(model):
        return None
    draws = dict(zip(model.names, model.samples.T, strict=True))
    columns = [symbol_of(name, symbols).axis.convert(draws[name]) for name in (shown.x, shown.y)]
    return estimate_density(np.column_stack(columns))


def entry_probabilities(cases: Sequence[Case]) -> Figure:
    return _curves([(case, plot_log_probability, case.title) for case in cases], sharey=True)


def model_probabilities(cases: Sequence[Case]) -> Figure:
    return _curves([(case, plot_model_probability, case.title) for case in cases], sharey=True)


def both_probabilities(case: Case) -> Figure:
    return _curves([(case, plot_log_probability, "(a)"), (case, plot_model_probability, "(b)")], sharey=False)


def _curves(panels: Sequence[tuple[Case, Callable[..., None], str]], sharey: bool) -> Figure:
    figure, axes = new_figure(columns=len(panels), height=_HEIGHT, sharey=sharey)
    for panel, (case, plot, title) in zip(axes[0], panels, strict=True):
        plot(panel, tolerance_curves(case.comparison), _TOLERANCE)
        panel.set_title(plain(title))
        if sharey:
            panel.label_outer()
    shared_legend(figure)
    return figure
