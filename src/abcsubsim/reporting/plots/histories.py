"""Time histories and hysteresis loops."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.lines import Line2D

from abcsubsim.arrays import Floats, Integers
from abcsubsim.reporting.plots.style import LIGHT_GREY, Axis, line_style

_MOST_POINTS = 6000


def plot_history(axes: Axes, times: Floats, values: Floats, axis: Axis, series: int = 0, **line: Any) -> None:
    """One series against time; a NaN leaves a gap. `line` goes to Matplotlib, such as `label=`."""
    kept = outline(values)
    axes.plot(times[kept], axis.convert(values[kept]), **_thin_line(series, line))
    axes.margins(x=0)
    axes.set(xlabel="Time (s)", ylabel=axis.label)


def plot_loop(
    axes: Axes, drifts: Floats, forces: Floats, drift: Axis, force: Axis, series: int = 0, **line: Any
) -> None:
    """Restoring force against drift."""
    if not axes.lines:
        axes.axhline(0, color=LIGHT_GREY, linewidth=0.5, zorder=0)
        axes.axvline(0, color=LIGHT_GREY, linewidth=0.5, zorder=0)
    axes.plot(drift.convert(drifts), force.convert(forces), **_thin_line(series, line))
    axes.set(xlabel=drift.label, ylabel=force.label)


def _thin_line(series: int, overrides: dict[str, Any]) -> dict[str, Any]:
    return {**line_style(series), "linewidth": 0.8, **normalize_kwargs(overrides, Line2D)}


def outline(values: Floats, most: int = _MOST_POINTS) -> Integers:
    """The indices that draw a long series as it looks: each short stretch's extremes, and its first gap."""
    if len(values) <= most:
        return np.arange(len(values))
    length = -(-2 * len(values) // most)
    stretches = np.pad(values, (0, -len(values) % length), mode="edge").reshape(-1, length)
    missing = np.isnan(stretches)
    lowest = np.where(missing, np.inf, stretches).argmin(axis=1)
    highest = np.where(missing, -np.inf, stretches).argmax(axis=1)
    starts = length * np.arange(len(stretches))
    gaps = (starts + missing.argmax(axis=1))[missing.any(axis=1)]
    return np.unique(np.concatenate([[0, len(values) - 1], starts + lowest, starts + highest, gaps]))
