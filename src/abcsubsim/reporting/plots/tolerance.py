"""Probabilities against the tolerance, a line a model, with a band that spans the replicates."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from abcsubsim.arrays import Floats
from abcsubsim.reporting.plots.style import Axis, line_style, plain

if TYPE_CHECKING:
    from abcsubsim.inference.comparing.curves import Band, Curves


def plot_log_probability(
    axes: Axes, curves: "Curves", tolerance: Axis, labels: Mapping[str, str] | None = None
) -> None:
    """ln P(D(ε)). `labels` replaces a model's name in the legend, and may hold mathematics."""
    _plot_bands(axes, curves.tolerances, curves.log_probability, tolerance, labels or {})
    axes.set_ylabel("ln P(D(ε))")


def plot_model_probability(
    axes: Axes, curves: "Curves", tolerance: Axis, labels: Mapping[str, str] | None = None
) -> None:
    """The probability of each model class at the same ε."""
    _plot_bands(axes, curves.tolerances, curves.model_probability, tolerance, labels or {})
    axes.set(ylabel="Model probability", ylim=(-0.03, 1.03))


def use_plain_log_ticks(axes: Axes, which: str, low: float, high: float) -> None:
    """A log scale on `x` or `y`, labelled 0.2 or 50 rather than in powers, however narrow its range."""
    axes.set(**{f"{which}scale": "log"})
    axis = axes.xaxis if which == "x" else axes.yaxis
    decades = np.log10(high / low)
    multiples = (1.0,) if decades > 3 else (1.0, 3.0) if decades > 1.8 else (1.0, 2.0, 5.0)
    axis.set_major_locator(LogLocator(subs=multiples if decades > 0.7 else "all", numticks=8))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())


def _plot_bands(
    axes: Axes, tolerances: Floats, bands: Mapping[str, "Band"], tolerance: Axis, labels: Mapping[str, str]
) -> None:
    shown = tolerance.convert(tolerances)
    for index, (name, band) in enumerate(bands.items()):
        style = line_style(index)
        axes.plot(shown, band.value, label=labels.get(name, plain(name, 28)), **style)
        if np.any(band.high > band.low):
            axes.fill_between(shown, band.low, band.high, color=style["color"], alpha=0.2, linewidth=0)
    use_plain_log_ticks(axes, "x", shown.min(), shown.max())
    axes.margins(x=0.01)
    axes.set_xlabel(tolerance.label)
