"""A band about loops, which turn back on themselves and so cannot be filled between two lines."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from abcsubsim.arrays import Floats
from abcsubsim.reporting.plots.style import plain

BAND = "#A9D0E8"


def axis_names(quantities: Sequence[str], units: Sequence[str]) -> list[str]:
    pairs = zip(quantities, units, strict=True)
    return [f"{name.capitalize()} ({plain(unit)})" if unit else name.capitalize() for name, unit in pairs]


def plot_loop_band(axes: Axes, x: Floats, low: Floats, high: Floats, label: str = "") -> None:
    below, above = (np.column_stack([x, edge]) for edge in (low, high))
    strips = np.stack([below[:-1], below[1:], above[1:], above[:-1]], axis=1)
    axes.add_collection(
        PolyCollection(list(strips), facecolor=BAND, edgecolor=BAND, linewidth=0.3, label=label)
    )
