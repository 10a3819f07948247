"""Posterior draws of pairs of parameters."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from abcsubsim.arrays import Floats
from abcsubsim.reporting.markup.formatting import nats_text
from abcsubsim.reporting.plots.marginals import span
from abcsubsim.reporting.plots.style import BLUE, LIGHT_GREY, Axis

NOTABLE, _STRONG = 0.3, 0.7


def correlations(samples: Floats) -> Floats:
    """The correlation matrix, with 0 for a parameter that never varies."""
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.nan_to_num(np.atleast_2d(np.corrcoef(samples, rowvar=False)))


def pairs_by_correlation(matrix: Floats) -> list[tuple[int, int]]:
    """Every pair of parameters, the most strongly correlated first."""
    first, second = np.triu_indices(len(matrix), 1)
    order = np.argsort(-np.abs(matrix[first, second]), kind="stable")
    return list(zip(first[order].tolist(), second[order].tolist(), strict=True))


def plot_pair(axes: Axes, points: Floats, x: Axis, y: Axis) -> None:
    across, up = x.convert(points[:, 0]), y.convert(points[:, 1])
    axes.plot(across, up, "o", color=BLUE, markersize=1.8, markeredgewidth=0, alpha=0.45)
    axes.set(xlabel=x.label, ylabel=y.label)


def plot_pair_matrix(axes: Axes, samples: Floats, matrix: Floats, names: Sequence[str]) -> None:
    """Draws below the diagonal and correlations above it, in one Axes: one a cell would take seconds."""
    count = len(names)
    low, high = np.array([span(column) for column in samples.T]).T
    places = (samples - low) / (high - low)
    places = np.where((places >= 0) & (places <= 1), 0.07 + 0.86 * places, np.nan)
    rows, columns = np.tril_indices(count, -1)
    across, down = columns + places[:, columns], rows + 1 - places[:, rows]
    axes.plot(across.ravel(), down.ravel(), "o", color=BLUE, markersize=1.2, markeredgewidth=0, alpha=0.4)
    for row, column in np.argwhere(np.triu(np.abs(matrix) >= NOTABLE, 1)):
        value = matrix[row, column]
        weight = "bold" if abs(value) >= _STRONG else "normal"
        axes.text(column + 0.5, row + 0.5, nats_text(value), ha="center", va="center", weight=weight)
    rules = [[(place, 0), (place, count)] for place in range(count + 1)]
    rules += [[(0, place), (count, place)] for place in range(count + 1)]
    axes.add_collection(LineCollection(rules, colors=LIGHT_GREY, linewidths=0.5, clip_on=False))
    axes.plot([0, count], [0, count], color=LIGHT_GREY, linewidth=0.5)
    for index, name in enumerate(names):
        axes.text(-0.1, index + 0.5, name, ha="right", va="center")
        axes.text(index + 0.6, count + 0.1, name, ha="right", va="top", rotation=35, rotation_mode="anchor")
    axes.set(xlim=(0, count), ylim=(count, 0))
    axes.set_axis_off()
