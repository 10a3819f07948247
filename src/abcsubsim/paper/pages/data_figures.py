"""The measurements, and the true system's hysteresis loops."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from abcsubsim.paper.cases import Case
from abcsubsim.reporting.plots.histories import plot_history, plot_loop
from abcsubsim.reporting.plots.style import INK, PAGE_WIDTH, Axis, new_figure, plain


def responses_and_loops(cases: Sequence[Case], displacement: Axis, force: Axis) -> Figure:
    """A row for each case of a one-story structure."""
    figure, axes = new_figure(
        len(cases), 2, height=1.5 * len(cases), sharex="col", sharey="col", width_ratios=(2, 1)
    )
    for series, (case, (left, right)) in enumerate(zip(cases, axes, strict=True)):
        seen = case.observations
        plot_history(left, seen.times, seen.values[:, 0], displacement, series, linestyle="-", linewidth=0.5)
        plot_loop(
            right, case.loop_drifts[:, 0], case.loop_forces[:, 0], displacement, force, series, linestyle="-"
        )
        left.set_title(f"Measured, {plain(case.title)}")
        right.set_title(f"True loops, {plain(case.title)}")
    for panel in axes[:-1].flat:
        panel.set_xlabel("")
    return figure


def drifts_and_ground(case: Case, unit: str) -> Figure:
    """The top story first, and the ground last."""
    seen = case.observations
    rows = len(seen.channels) + 1
    figure, axes = new_figure(rows, width=PAGE_WIDTH, height=1.15 * rows, sharex=True)
    for panel, channel, values in zip(axes[-2::-1, 0], seen.channels, seen.values.T, strict=True):
        plot_history(panel, seen.times, values, Axis.shown_in("Drift", unit))
        panel.set(title=f"Story {channel.story}", xlabel="")
    ground = seen.ground[: round(seen.times[-1] / seen.ground_dt) + 1]
    times = seen.ground_dt * np.arange(len(ground))
    plot_history(axes[-1, 0], times, ground, Axis.shown_in("Acceleration", "g"), color=INK)
    axes[-1, 0].set_title("Ground")
    figure.align_ylabels()
    return figure


def story_loops(case: Case, drift: Axis, force: Axis) -> Figure:
    figure, axes = new_figure(columns=case.loop_drifts.shape[1], sharey=True)
    for story, panel in enumerate(axes[0]):
        plot_loop(panel, case.loop_drifts[:, story], case.loop_forces[:, story], drift, force, linewidth=0.6)
        panel.set_title(f"Story {story + 1}")
        panel.label_outer()
    return figure
