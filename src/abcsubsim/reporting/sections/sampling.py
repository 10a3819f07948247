"""How the runs went: probability against tolerance, the sampler's diagnostics, and the inputs."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from markupsafe import Markup

from abcsubsim.inference.comparing.curves import tolerance_curves
from abcsubsim.inference.results import Run
from abcsubsim.reporting.markup.cells import Cell
from abcsubsim.reporting.markup.formatting import nats_text, rounded_text
from abcsubsim.reporting.markup.page import Section, folded
from abcsubsim.reporting.markup.tables import Table
from abcsubsim.reporting.plots.sheet import Sheet
from abcsubsim.reporting.plots.style import MARKERS, Axis, line_style
from abcsubsim.reporting.plots.tolerance import (
    plot_log_probability,
    plot_model_probability,
    use_plain_log_ticks,
)
from abcsubsim.reporting.sections.context import Context
from abcsubsim.store.stored import StoredRun

_HEIGHT = 2.5


def tolerance_section(context: Context) -> Section:
    if context.has_emulated_runs:
        return Section("Probability against tolerance", [])
    curves, names = tolerance_curves(context.comparison), [model.name for model in context.drawn]
    curves = replace(
        curves,
        log_probability={name: curves.log_probability[name] for name in names},
        model_probability={name: curves.model_probability[name] for name in names},
    )
    sheet = Sheet(_HEIGHT, context.label, legend_entries=len(names))
    panels = sheet.grid(min(len(names), 2), 2, _HEIGHT)
    for axes, plot in zip(panels, (plot_log_probability, plot_model_probability), strict=False):
        plot(axes, curves, Axis("Tolerance ε", context.tolerance_unit), context.figure_names)
    sheet.legend(panels[0])
    if any(len(model.runs) > 1 for model in context.drawn):
        scatter = "Bands span the replicates."
    else:
        scatter = "Each curve is one run, which can be off by a few nats; “replicates” adds bands."
    caption = (
        "The probability P(D(ε)) that a simulated record falls within ε of the data, and the model "
        "probabilities that follow from it. A curve ends where the model's levels ended; below that, its "
        f"probability is drawn as 0. {scatter}"
    )
    return Section("Probability against tolerance", [sheet.to_html(caption), context.undrawn_note()])


def diagnostics_section(context: Context) -> Section:
    runs = [(model.name, run) for model in context.models for run in model.runs]
    levelled, emulated = (
        [pair for pair in runs if bool(pair[1].emulation) == kind] for kind in (False, True)
    )
    return Section(
        "Sampler diagnostics",
        [
            *([_level_figure(context), context.undrawn_note()] if levelled else []),
            *([_level_table(levelled, context.label).to_html()] if levelled else []),
            *([_emulation_table(emulated, context.label).to_html()] if emulated else []),
            *([_limit_table(runs, context.label).to_html()] if any(run.limit for _, run in runs) else []),
            folded("Settings, inputs and versions", [_provenance(context).to_html()]),
        ],
    )


def _level_figure(context: Context) -> Markup:
    sheet = Sheet(2.1, context.label, legend_entries=len(context.drawn))
    panels = sheet.grid(3, 3, 2.1)
    unit = context.tolerance_unit
    for index, model in enumerate(context.drawn):
        style: dict[str, Any] = line_style(index) | {
            "marker": MARKERS[index % len(MARKERS)],
            "markersize": 2.5,
            "linewidth": 0.8,
        }
        for run in model.runs:
            levels = run.levels[1:]
            series: tuple[Any, ...] = (
                unit.convert([level.tolerance for level in levels]),
                [level.acceptance for level in levels],
                [level.proposal_scale for level in levels],
            )
            label = context.figure_names[model.name] if run is model.runs[0] else None
            for axes, values in zip(panels, series, strict=True):
                axes.plot(range(1, len(levels) + 1), values, label=label, **style)
    low, high = panels[0].dataLim.intervaly
    if 0 < low < high < math.inf:
        use_plain_log_ticks(panels[0], "y", low, high)
    for axes, name in zip(
        panels, (Axis("Tolerance ε", unit).label, "Acceptance rate", "Proposal scale"), strict=True
    ):
        axes.set(xlabel="Level", ylabel=name)
        axes.locator_params(axis="x", nbins=5, integer=True, min_n_ticks=1)
    panels[1].set_ylim(0, 1)
    sheet.legend(panels[0])
    return sheet.to_html(
        "The sampler, level by level. In a sound run the tolerance flattens out at the noise floor. An "
        "acceptance rate near 0 before that means that the chains are stuck."
    )


def _level_table(runs: list[tuple[str, Run]], label: str) -> Table:
    return Table(
        caption="The runs",
        columns=[
            "Model",
            "Levels ended by",
            "Replicate",
            "Levels",
            "Simulations",
            "Failed",
            "Time step (s)",
            "Step error (nats)",
        ],
        rows=[
            [
                *(
                    name,
                    run.stop_reason,
                    run.replicate,
                    run.level_count,
                    run.simulations,
                    run.failed_simulations,
                ),
                *(rounded_text(run.time_step), rounded_text(run.step_error, 2)),
            ]
            for name, run in runs
        ],
        text_columns=2,
        notes=[
            "A failed simulation blew up or returned NaN, and counts as infinitely far from the data. The "
            "step error is how far halving the time step moves the log-likelihood at the best fit."
        ],
        label=label,
    )


def _emulation_table(runs: list[tuple[str, Run]], label: str) -> Table:
    rows: list[list[Cell]] = [
        [
            name,
            run.replicate,
            run.simulations,
            run.failed_simulations,
            own.starts,
            rounded_text(own.scatter, 2),
        ]
        for name, run in runs
        if (own := run.emulation)
    ]
    return Table(
        caption="The runs on a small budget",
        columns=["Model", "Replicate", "Simulations", "Failed", "Searches", "Emulator's error (nats)"],
        rows=rows,
        notes=[
            "The posterior is that of an emulator, which is fitted to these simulations. Its error is how "
            "far its log-likelihood was off (RMS) on the last ones, which it had not seen."
        ],
        label=label,
    )


def _limit_table(runs: list[tuple[str, Run]], label: str) -> Table:
    rows: list[list[Cell]] = [
        [
            *(name, limit.stop_reason, run.replicate, nats_text(limit.log_evidence, limit.standard_error)),
            f"{limit.effective_samples:,.0f}",
            nats_text(limit.pareto_shape),
        ]
        for name, run in runs
        if (limit := run.limit)
    ]
    return Table(
        caption="Importance sampling for the marginal likelihood",
        columns=[
            "Model",
            "Ended by",
            "Replicate",
            "Log evidence",
            "Effective samples",
            "Tail shape",
        ],
        rows=rows,
        text_columns=2,
        notes=["A tail shape above 0.7 means that a few weights carry the estimate."],
        label=label,
    )


def _settings(stored: Sequence[StoredRun]) -> Iterator[tuple[str, str]]:
    """A value that not all models share names those that have it."""
    users = defaultdict[str, defaultdict[str, list[str]]](lambda: defaultdict(list))
    for each in stored:
        for name, value in {"seed": each.run.seed, **vars(each.run.settings)}.items():
            if value is not None:
                users[name][str(value)].append(each.model)
    for name, values in users.items():
        for value, models in values.items():
            yield name + f" of {', '.join(models)}" * (len(models) < len(stored)), value


def _provenance(context: Context) -> Table:
    stored = [context.first_run(model) for model in context.models]
    rows = [
        *_settings(stored),
        *((f"SHA-256 of {name}", digest) for each in stored for name, digest in each.input_hashes.items()),
        *(version for each in stored for version in each.versions.items()),
    ]
    return Table(
        caption="What is needed to repeat it",
        columns=["Item", "Value"],
        rows=list(dict.fromkeys(rows)),
        text_columns=2,
    )
