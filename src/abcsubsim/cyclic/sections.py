"""The report's pages on a cyclic test: the materials, the loops, the backbone and the energy."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import repeat

import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from abcsubsim.arrays import Floats
from abcsubsim.cyclic.advice import about_yielding, advice, objection, unidentified
from abcsubsim.cyclic.characteristic_plots import characteristics_table, draw_characteristics
from abcsubsim.cyclic.characteristics import Tables
from abcsubsim.cyclic.cycles import backbone_rows, cycle_energies
from abcsubsim.cyclic.materials import python_line, units_text
from abcsubsim.cyclic.population.pooled import PooledResult
from abcsubsim.cyclic.preview import axis_names, draw_rows
from abcsubsim.cyclic.raw_rows import RawRows
from abcsubsim.cyclic.twins import Material, best_run, posterior_rows
from abcsubsim.inference.comparing.adequacy import event_errors
from abcsubsim.inference.comparing.comparison import ModelResult
from abcsubsim.prediction.borrowing import Lender
from abcsubsim.prediction.predictive import Ensemble, predictive_bands
from abcsubsim.prediction.results import Band
from abcsubsim.reporting.markup.cells import Cell
from abcsubsim.reporting.markup.formatting import percent_text
from abcsubsim.reporting.markup.page import Section, folded, paragraph
from abcsubsim.reporting.markup.tables import Table
from abcsubsim.reporting.plots.loop_bands import BAND, plot_loop_band
from abcsubsim.reporting.plots.sheet import Sheet, legible
from abcsubsim.reporting.plots.style import BLUE, GREY, INK, plain
from abcsubsim.reporting.sections.answer import TITLE
from abcsubsim.reporting.sections.context import Context, left_out, marked_name
from abcsubsim.study.joint import event_simulator, simulate
from abcsubsim.study.specimens import SpecimenUnits, measured_path

_BAND_DRAWS, _MOST_LOOPS = 200, 15
_MOST_OPENING, _OPENING_HEIGHT = 3, 3.0


def cyclic_sections(
    context: Context,
    materials: Sequence[Material],
    raw: RawRows | None = None,
    characteristics: Sequence[Tables] = (),
) -> list[Section]:
    units = context.first_run(context.models[0]).specification.specimen
    assert units
    tests = [_Plots(context, units, place) for place in range(len(context.events))]
    twins = [each.model for each in materials[:1] if each.model is not context.models[0]]
    bands = [tests[0].bands(model) for model in (context.models[0], *twins) if not tests[1:]]
    return [
        Section(TITLE, _opening(context, tests, materials, characteristics)),
        Section("OpenSees materials", _material_blocks(context, materials)),
        Section(
            "Loops",
            [_loops_by_test(context, tests)] if tests[1:] else [tests[0].loops(), context.undrawn_note()],
        ),
        Section("Characteristics", _characteristic_blocks(tests, characteristics)),
        Section("Backbone and energy", bands),
        Section("The rows that were fitted", [tests[0].rows(raw)] if raw else []),
    ]


def _opening(
    context: Context,
    tests: Sequence["_Plots"],
    materials: Sequence[Material],
    characteristics: Sequence[Tables],
) -> list[Markup]:
    best = context.models[0]
    worst = np.argsort(event_errors(best.runs))[-_MOST_OPENING:] if tests[1:] else [0]
    shown = [tests[place] for place in sorted(worst)]
    sheet = Sheet(_OPENING_HEIGHT, context.label, legend_entries=2)
    panels = sheet.grid(len(shown), len(shown), _OPENING_HEIGHT)
    for test, axes in zip(shown, panels, strict=True):
        test.compare(axes, best, test.title if tests[1:] else "")
    sheet.legend(panels[0])
    own = ", with each specimen's own parameters" * isinstance(best, PooledResult)
    caption = f"Measured, and fitted by {best.name}{own}."
    if len(tests) > len(shown):
        caption += f" These are the worst fits; “Loops” has all {len(tests)}."
    words = [advice(context.comparison, materials)[0], *about_yielding(characteristics[: len(tests)])]
    advised = [each for each in materials[:1] if not objection(context.comparison, each.model)]
    units = units_text(tests[0].units)
    line = (Markup("<p><code>{}  # {}</code></p>").format(python_line(each, 1), units) for each in advised)
    return [*map(paragraph, words), sheet.to_html(caption), *line]


def _loops_by_test(context: Context, tests: Sequence["_Plots"]) -> Markup:
    def figure(model: ModelResult) -> list[Markup]:
        errors = (
            f"{test.title}: {percent_text(each)}"
            for test, each in zip(tests, event_errors(model.runs), strict=False)
        )
        return [
            _loops(
                context,
                list(zip(tests, repeat(model), errors, strict=False)),
                f"Each test, with the best fit of {model.name} and its error.",
            )
        ]

    # A figure of many tests takes seconds, so the laws that are far behind get none.
    count = max(_MOST_LOOPS // len(tests), 1)
    shown = [
        folded(marked_name(each), figure(each), opened=each is context.models[0])
        for each in context.models[:count]
    ]
    return Markup("\n").join([*shown, left_out("laws by rank", count, len(context.models))])


def _loops(context: Context, fits: Sequence[tuple["_Plots", ModelResult, str]], caption: str) -> Markup:
    columns, height = (3, 2.3) if len(fits) > 4 else (2, 3.0)
    sheet = Sheet(height * -(-len(fits) // columns), context.label, legend_entries=2)
    panels = sheet.grid(len(fits), columns, height)
    for (test, model, title), axes in zip(fits, panels, strict=True):
        test.compare(axes, model, title)
    sheet.legend(panels[0])
    return sheet.to_html(f"{caption} The fitted points are drawn, not every row.")


def _characteristic_blocks(tests: Sequence["_Plots"], characteristics: Sequence[Tables]) -> list[Markup]:
    if not characteristics:
        return []
    blocks = [characteristics_table(characteristics).to_html()]
    if tests[1:]:
        return [*blocks, paragraph("The flag --preview draws each test's on a page of its own.", "note")]
    figure = draw_characteristics(characteristics[0], (tests[0].x, tests[0].measured), tests[0].names)
    return [*blocks, figure.to_html("The test's envelope and its cycles. No law has a part in them.")]


def _material_blocks(context: Context, materials: Sequence[Material]) -> list[Markup]:
    types = {each.model.name: each.type for each in materials}
    rows: list[list[Cell]] = [
        [
            model.name,
            types.get(model.name, "none"),
            ", ".join(unidentified(model)) or "none",
            percent_text(model.relative_error),
        ]
        for model in context.models
    ]
    table = Table(
        caption="The laws and their materials",
        columns=["Law", "OpenSees twin", "Parameters that this test cannot identify", "Error"],
        rows=rows,
        text_columns=3,
        notes=["The error is the RMS residual of the best fit, as a share of the RMS force."],
    )
    return [*map(paragraph, advice(context.comparison, materials)[1:]), table.to_html()]


class _Plots:
    """Of one test, in its own units."""

    def __init__(self, context: Context, units: SpecimenUnits, place: int) -> None:
        self.context, self.units, self.place, event = context, units, place, context.events[place]
        self.title = legible(event.title, f"Test {place + 1}", 22)
        self.x = measured_path(event) / self.units.factors[0]
        self.measured = event.values[:, 0] / self.units.factors[1]
        self.names = axis_names(self.units.quantities, self.units.units)

    def rows(self, raw: RawRows) -> Markup:
        return draw_rows(raw, (self.x, self.measured), self.names, self.context.label).to_html(
            "The rows of the test's file, against the points that were fitted. The notices say why any row "
            "was left out, and whether an offset has moved the points."
        )

    def loops(self) -> Markup:
        fits = [
            (self, each, f"{self._name(each)}: {percent_text(each.relative_error)}")
            for each in self.context.drawn
        ]
        return _loops(self.context, fits, "Each law's best fit and its error, best first.")

    def bands(self, model: ModelResult) -> Markup:
        stored = self.context.first_run(model)
        simulator = event_simulator(stored.specification, self.context.observations)
        rows, best = backbone_rows(self.x), self.best(model)

        def outputs(samples: Floats) -> dict[str, Floats]:
            forces = simulate(simulator, model.names, samples)[:, :, 0] / self.units.factors[1]
            with np.errstate(all="ignore"):  # The band leaves out a draw that blew up.
                return {"loops": forces, "backbone": forces[:, rows], "work": cycle_energies(self.x, forces)}

        def error_sd(output: str, size: Floats) -> Floats:
            return sds[rows] if output == "backbone" else sds if output == "loops" else size * np.nan

        event, factor = self.context.observations, self.units.factors[1]
        spacing = float(np.median(np.diff(event.times)))
        sds = Lender(stored, None).error_sd(event.channels[0], np.abs(best) * factor, spacing) / factor
        bands = predictive_bands([Ensemble(posterior_rows(model, _BAND_DRAWS), outputs, error_sd)])
        for name in ("loops", "backbone"):
            bands[name] = replace(
                bands[name], low=bands[name].low_with_error, high=bands[name].high_with_error
            )
        sheet = Sheet(2.4, self.context.label, legend_entries=3)
        loops, backbone, energy = sheet.grid(3, 3, 2.4)

        plot_loop_band(loops, self.x, bands["loops"].low, bands["loops"].high)
        loops.plot(self.x, best, color=BLUE, linewidth=0.5)
        loops.plot(self.x, self.measured, "o", color=INK, markersize=0.9, markeredgewidth=0)
        self.label(loops, self._name(model))

        _compare(backbone, self.x[rows], self.measured[rows], best[rows], bands["backbone"])
        self.label(backbone, "Backbone")

        spent = [cycle_energies(self.x, forces) for forces in (self.measured, best)]
        _compare(energy, np.arange(len(spent[0])) + 1.0, spent[0], spent[1], bands["work"])
        unit = f" ({plain('·'.join(self.units.units[::-1]))})" if all(self.units.units) else ""
        energy.set(title="Energy by cycle", xlabel="Cycle", ylabel=f"Work{unit}")
        energy.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
        sheet.legend(backbone)
        return sheet.to_html(
            f"The loops, backbone and energy of {model.name}. The 95 % bands of the force include the "
            "law's own error. That of the energy shows only what is unsure in the parameters."
        )

    def _name(self, model: ModelResult) -> str:
        return legible(model.name, self.context.figure_names[model.name], 22)

    def best(self, model: ModelResult) -> Floats:
        return (
            best_run(self.context.stored[model.name]).fits[self.place][1].response[:, 0]
            / self.units.factors[1]
        )

    def compare(self, axes: Axes, model: ModelResult, title: str) -> None:
        axes.plot(self.x, self.measured, color=GREY, linewidth=0.6, label="Measured")
        axes.plot(self.x, self.best(model), color=BLUE, linewidth=0.6, label="Best fit")
        self.label(axes, title)

    def label(self, axes: Axes, title: str) -> None:
        axes.set(title=title, xlabel=self.names[0], ylabel=self.names[1])


def _compare(axes: Axes, x: Floats, measured: Floats, best: Floats, band: Band) -> None:
    axes.plot(x, measured, "o", color=INK, markersize=2, label="Measured", zorder=3)
    axes.plot(x, best, "-" if len(x) > 1 else "_", color=BLUE, linewidth=0.8, label="Best fit")
    axes.fill_between(
        x, band.low, band.high, color=BAND, linewidth=0.5 if len(x) > 1 else 6, label="95 % band"
    )
