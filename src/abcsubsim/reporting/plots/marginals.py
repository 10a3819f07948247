"""One parameter's prior against its posterior.

A posterior is often a hundred times narrower than its prior, so the panel has two tiers: above, both over
the prior's range; below, the posterior enlarged.
"""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Polygon

from abcsubsim.arrays import Floats
from abcsubsim.reporting.markup.formatting import rounded_text
from abcsubsim.reporting.plots.style import BLUE, GREY, INK, LIGHT_GREY, Axis

# Heights as shares of the panel.
_LOWER_PEAK, _UPPER_BASE, _UPPER_PEAK = 0.5, 0.72, 0.26
_TAILS = (0.002, 0.998)


def plot_prior_and_posterior(
    axes: Axes, prior: Floats, posterior: Floats, axis: Axis, bounds: tuple[float, float]
) -> None:
    prior, posterior = axis.convert(prior), axis.convert(posterior)
    window = span(posterior)
    _add_histogram(axes, (posterior - window[0]) / np.ptp(window), 24, 0, _LOWER_PEAK, BLUE)
    _plot_overview(axes, prior, posterior, window, axis.convert(bounds))
    axes.set_xlim(window)
    axes.set_xlabel(axis.label)
    axes.yaxis.set_visible(False)
    axes.spines["left"].set_visible(False)


def span(values: Floats) -> tuple[float, float]:
    """A range that holds nearly all the values, and has some width even if they are all the same."""
    low, high = np.quantile(values[np.isfinite(values)], _TAILS)
    if high - low > 1e-12 * max(abs(low), abs(high)):
        return low, high
    return low - (0.01 * abs(low) or 1), high + (0.01 * abs(high) or 1)


def _plot_overview(
    axes: Axes, prior: Floats, posterior: Floats, window: tuple[float, float], bounds: Floats
) -> None:
    ends = np.array(span(prior))
    # Where the draws come close to a bound, the bound is the more telling end.
    is_near = np.abs(bounds - ends) < 0.02 * np.ptp(ends)
    is_logarithmic = min(ends[0], window[0]) > 0 and np.median(prior) - ends[0] < 0.08 * np.ptp(ends)
    ends = np.where(is_near & ~(is_logarithmic & (bounds <= 0)), bounds, ends)
    low, high = min(ends[0], window[0]), max(ends[1], window[1])
    place = _placing(low, high, is_logarithmic)
    left, right = place(np.array(window))
    wedge = [(left, _UPPER_BASE), (right, _UPPER_BASE), (1, _LOWER_PEAK), (1, 0), (0, 0), (0, _LOWER_PEAK)]
    axes.add_artist(Polygon(wedge, transform=axes.transAxes, facecolor="#EAF3F9", linewidth=0, zorder=0))
    _add_histogram(axes, place(prior), 16, _UPPER_BASE, _UPPER_PEAK, LIGHT_GREY, edge=GREY)
    _add_histogram(axes, place(posterior), 70, _UPPER_BASE, _UPPER_PEAK, BLUE, opacity=0.75)
    labels = (rounded_text(low), rounded_text(high) + (" (log)" if is_logarithmic else ""))
    for across, text, side in zip((0, 1), labels, ("left", "right"), strict=True):
        axes.text(
            across, _UPPER_BASE - 0.02, text, transform=axes.transAxes, ha=side, va="top", size=6.5, color=INK
        )


def _placing(low: float, high: float, is_logarithmic: bool) -> Callable[[Floats], Floats]:
    if is_logarithmic:
        return lambda values: np.log(np.maximum(values / low, 0.5)) / np.log(high / low)
    return lambda values: (values - low) / (high - low)


def _add_histogram(
    axes: Axes,
    places: Floats,
    bins: int,
    base: float,
    peak: float,
    colour: str,
    edge: str = "none",
    opacity: float = 1,
) -> None:
    counts, edges = np.histogram(places[np.isfinite(places)], bins, range=(0, 1))
    heights = np.concatenate([[0], np.repeat(counts / max(counts.max(), 1), 2), [0]])
    corners = np.column_stack([np.repeat(edges, 2), base + peak * heights])
    shape = Polygon(corners, transform=axes.transAxes, facecolor=colour, edgecolor=edge, alpha=opacity)
    shape.set_linewidth(0.4)
    axes.add_artist(shape)
