"""The samples of the levels, and probabilities against the tolerance."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from matplotlib.figure import Figure

from abcsubsim.inference.comparing.curves import tolerance_curves
from abcsubsim.paper.cases import Case
from abcsubsim.paper.pages.symbols import Symbols, symbol_of
from abcsubsim.reporting.plots.levels import plot_levels
from abcsubsim.reporting.plots.style import Axis, new_figure, plain, shared_legend
from abcsubsim.reporting.plots.tolerance import plot_log_probability, plot_model_probability

_TOLERANCE = Axis.shown_in("Tolerance ε", "mm")
_HEIGHT = 2.6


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
        run = shown.case.comparison[shown.model].runs[0]
        level = min(shown.level or run.level_count, run.level_count)
        earlier = range(max(level - shown.earlier, 0), level)
        x, y = (symbol_of(name, symbols).axis for name in (shown.x, shown.y))
        truth = shown.case.truth.get(shown.x), shown.case.truth.get(shown.y)
        plot_levels(panel, run, (shown.x, shown.y), x, y, level=level, earlier=earlier, truth=truth)
        panel.set_title(f"{plain(shown.title)}, level {level}" if shown.title else f"Level {level}")
        panel.locator_params(nbins=4)
    shared_legend(figure, axes[0, 0])
    return figure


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
