"""Sketches of the hysteresis laws, drawn by driving the laws themselves."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from abcsubsim.arrays import Floats
from abcsubsim.reporting.plots.histories import plot_loop
from abcsubsim.reporting.plots.style import BLUE, GREY, INK, VERMILION, Axis, new_figure
from abcsubsim.structures.hysteresis import trace

_LEG = 200
_GUIDE = {"color": GREY, "linewidth": 0.6, "linestyle": (0, (3, 2))}


def bilinear_loop(stiffness: float, post_yield_stiffness: float, yield_displacement: float) -> Figure:
    law = {
        "stiffness": stiffness,
        "post_yield_stiffness": post_yield_stiffness,
        "yield_displacement": yield_displacement,
    }
    drifts = yield_displacement * _path([0, 1, 2.5, -2.5, 2.5])
    forces = trace("bilinear", law, drifts)
    x, y = Axis.shown_in("Displacement $z$", "cm"), Axis.shown_in("Restoring force $f_h$", "mN")
    figure, axes = new_figure(height=2.7)
    panel = axes[0, 0]
    plot_loop(panel, drifts, forces, x, y, linewidth=1.3)
    points = np.column_stack([x.convert(drifts), y.convert(forces)])
    yield_point = points[_LEG]
    panel.plot([yield_point[0]] * 2, [0, yield_point[1]], **_GUIDE)
    _note(panel, "$z_y$", np.array([yield_point[0], 0]), (0, -7))
    _note(panel, "slope $k_1$", points[_LEG // 2], (-22, 2))
    _note(panel, "slope $k_2$", points[3 * _LEG // 2], (0, 9))
    for leg in (0.75, 2.25, 2.7, 3.25, 3.6):
        _arrow(panel, points, leg, BLUE)
    panel.margins(0.07, 0.12)
    return figure


def masing_loops(stiffness: float, strength: float, exponent: float) -> Figure:
    """First loading OA, unloading ABC, and an inner loop CDE that closes at C and goes on along ABC."""
    drifts = strength / stiffness * _path([0, 1.8, 0.8, -0.8, 1.25, 0.2, -0.8, -1.8])
    forces = trace("masing", {"stiffness": stiffness, "strength": strength, "exponent": exponent}, drifts)
    x, y = Axis.shown_in("Story drift", "cm"), Axis.shown_in("Story force $r$", "MN")
    figure, axes = new_figure(height=3.0)
    panel = axes[0, 0]
    inner = slice(3 * _LEG, 6 * _LEG + 1)
    outer = np.r_[: inner.start + 1, inner.stop : len(drifts)]
    plot_loop(panel, drifts[outer], forces[outer], x, y, linewidth=1.3, label="Outer curves")
    plot_loop(panel, drifts[inner], forces[inner], x, y, series=1, linewidth=1.1, label="Inner loop")
    points = np.column_stack([x.convert(drifts), y.convert(forces)])
    offsets = {"O": (-6, 6), "A": (7, -3), "B": (6, -6), "C": (2, -9), "D": (6, -3), "E": (6, -5)}
    for leg, (letter, offset) in enumerate(offsets.items()):
        panel.plot(*points[leg * _LEG], "o", color=INK, markersize=2.5)
        _note(panel, letter, points[leg * _LEG], offset)
    for sign, name in ((1, "$r_u$"), (-1, "$-r_u$")):
        panel.axhline(sign * float(y.convert(strength)), **_GUIDE)
        _note(panel, name, np.array([sign * points[-1, 0], sign * float(y.convert(strength))]), (0, 6 * sign))
    for place, colour in ((0.35, BLUE), (1.5, BLUE), (3.25, VERMILION), (4.5, VERMILION), (6.5, BLUE)):
        _arrow(panel, points, place, colour)
    panel.margins(0.08, 0.1)
    panel.legend(loc="upper left", bbox_to_anchor=(0, 0.9))
    return figure


def _path(corners: Sequence[float]) -> Floats:
    return np.interp(np.arange((len(corners) - 1) * _LEG + 1) / _LEG, range(len(corners)), corners)


def _note(panel: Axes, text: str, point: Floats, offset: tuple[float, float]) -> None:
    panel.annotate(text, (point[0], point[1]), offset, textcoords="offset points", ha="center", va="center")


def _arrow(panel: Axes, points: Floats, leg: float, colour: str) -> None:
    tail, head = points[round(leg * _LEG)], points[round(leg * _LEG) + 1]
    style = {"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0, "mutation_scale": 9}
    panel.annotate("", tuple(head), tuple(tail), arrowprops=style)
