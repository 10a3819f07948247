"""Each model's parameters: intervals, prior against posterior, and pairs."""

from collections.abc import Mapping, Sequence

from markupsafe import Markup

from abcsubsim.arrays import Floats
from abcsubsim.inference.comparing.comparison import ModelResult, ParameterSummary
from abcsubsim.reporting.markup.cells import Cell
from abcsubsim.reporting.markup.formatting import listed, measured_text, nats_text, percent_text
from abcsubsim.reporting.markup.page import Section, callout, paragraph
from abcsubsim.reporting.markup.tables import Table
from abcsubsim.reporting.plots.marginals import plot_prior_and_posterior
from abcsubsim.reporting.plots.pairs import (
    NOTABLE,
    correlations,
    pairs_by_correlation,
    plot_pair,
    plot_pair_matrix,
)
from abcsubsim.reporting.plots.sheet import Sheet, legible
from abcsubsim.reporting.plots.style import PAGE_WIDTH, Axis
from abcsubsim.reporting.ranking import has_limit
from abcsubsim.reporting.sections.context import Context, left_out
from abcsubsim.reporting.units import DisplayUnit, display_unit

_MOST_MARGINALS = 60
_MOST_IN_MATRIX = 12
_CLOSE_UPS = 3
_LEAST_DRAWN_PROBABILITY = 1e-3


def parameters_section(context: Context, made: Mapping[str, Sequence[str]] | None = None) -> Section:
    """`made` has each model's `parameter_blocks`, if they are at hand."""
    introduction = paragraph(
        "Each model's values hold only if that model, and its error model, are right. Those with a "
        "probability below 0.001 have no figures."
    )
    blocks = context.model_by_model(
        lambda model: made[model.name] if made else parameter_blocks(context, model)
    )
    return Section("Parameters", [introduction, *blocks, context.undrawn_note()])


def parameter_blocks(context: Context, model: ModelResult) -> list[str]:
    blocks: list[str] = [_notices(model), _table(model, context.label).to_html()]
    if context.is_drawn(model) and model.names and not model.weight < _LEAST_DRAWN_PROBABILITY:
        blocks += [
            _marginals(model, context.label),
            left_out("parameters", _MOST_MARGINALS, len(model.names)),
            *_pairs(model, context.label),
        ]
    return blocks


def _notices(model: ModelResult) -> Markup:
    notices = []
    if vague := [parameter.name for parameter in model.quoted_parameters if not parameter.identified]:
        notices.append(f"The data do not identify {listed(vague)}: the posterior mostly reflects the prior.")
    if not has_limit(model):
        notices.append(
            "These samples match the data only to within a tolerance, so they spread wider than the exact "
            "posterior would."
        )
    return callout("Before you use these values", notices, "notice")


def _unit(parameter: ParameterSummary) -> DisplayUnit:
    return display_unit(parameter.unit, [parameter.low, parameter.high])


def _table(model: ModelResult, label: str) -> Table:
    return Table(
        caption=f"{'Robust posterior' if model.robust_posterior else 'Posterior'} of {model.name}",
        columns=["Parameter", "Mean", "SD", "95 % interval", "SD / prior SD", "Identified"],
        rows=[_cells(parameter) for parameter in model.quoted_parameters],
        notes=[f"Priors. {priors_text(model)}"],
        label=label,
    )


def priors_text(model: ModelResult) -> str:
    sharing: dict[str, list[str]] = {}
    for parameter, prior in zip(model.parameters, model.runs[0].priors, strict=True):
        sharing.setdefault(prior + f" in {parameter.unit}" * bool(parameter.unit), []).append(parameter.name)
    return " ".join(f"{listed(names)}: {prior}." for prior, names in sharing.items())


def _cells(parameter: ParameterSummary) -> list[Cell]:
    unit = _unit(parameter)
    values = unit.convert([parameter.mean, parameter.sd, parameter.low, parameter.high]).tolist()
    mean, sd, low, high = (measured_text(value, values[1]) for value in values)
    narrowing = percent_text(parameter.sd / parameter.prior_sd) if parameter.prior_sd else None
    identified = "yes" if parameter.identified else "⚠ no"
    return [unit.label(parameter.name), mean, sd, f"{low} to {high}", narrowing, identified]


def _axis(model: ModelResult, index: int) -> Axis:
    parameter = model.quoted_parameters[index]
    return Axis(legible(parameter.name, f"Parameter {index + 1}", 23), _unit(parameter))


def _marginals(model: ModelResult, label: str) -> Markup:
    count = min(len(model.names), _MOST_MARGINALS)
    columns, height = (3 if count in (1, 2, 3, 5, 6, 9) else 4), 1.55
    sheet = Sheet(height * -(-count // columns), label)
    for index, axes in enumerate(sheet.grid(count, columns, height, margins=(0.2, 0.2, 0.05, 0.5))):
        low, high = model.runs[0].prior_bounds[index]
        prior, posterior = model.prior_samples[:, index], model.robust_samples[:, index]
        plot_prior_and_posterior(axes, prior, posterior, _axis(model, index), (low, high))
    return sheet.to_html(
        f"Prior against posterior for {model.name}. Above in each panel: the prior (grey) and the posterior "
        "(blue) over the prior's range, each scaled to the same height. Below: the posterior, enlarged."
    )


def _pairs(model: ModelResult, label: str) -> list[Markup]:
    matrix = correlations(model.robust_samples)
    pairs = pairs_by_correlation(matrix)
    if not pairs:
        return []
    close_ups, height = pairs[:_CLOSE_UPS], 2.1
    sheet = Sheet(height, label)
    for (first, second), axes in zip(close_ups, sheet.grid(len(close_ups), _CLOSE_UPS, height), strict=True):
        plot_pair(
            axes,
            _thinned(model.robust_samples, 2000)[:, [first, second]],
            _axis(model, first),
            _axis(model, second),
        )
        axes.set_title(f"Correlation {nats_text(matrix[first, second])}", loc="right")
    if len(pairs) <= _CLOSE_UPS:
        return [sheet.to_html(f"Posterior draws of {model.name}, pair by pair.")]
    figure = sheet.to_html(
        f"The most strongly correlated pairs of {model.name}. Along a narrow ridge, the data fix a "
        "combination of two parameters better than either one."
    )
    return [figure, _pair_matrix(model, matrix, pairs, label)]


def _pair_matrix(model: ModelResult, matrix: Floats, pairs: list[tuple[int, int]], label: str) -> Markup:
    chosen = sorted(list(dict.fromkeys(index for pair in pairs for index in pair))[:_MOST_IN_MATRIX])
    width, height = min(1.5 + 0.75 * len(chosen), PAGE_WIDTH), 0.95 + min(0.6 * len(chosen), 4.6)
    sheet = Sheet(height, label)
    axes = sheet.panel(0, 0, width, height, margins=(1.5, 0.05, 0.02, 0.93))
    names = [_axis(model, index).name for index in chosen]
    plot_pair_matrix(axes, _thinned(model.robust_samples, 500)[:, chosen], matrix[chosen][:, chosen], names)
    which = (
        "All pairs"
        if len(chosen) == len(matrix)
        else f"Pairs of the {len(chosen)} most correlated parameters"
    )
    return sheet.to_html(
        f"{which} of {model.name}. Below the diagonal: posterior draws, with each cell spanning the "
        f"posterior's range. Above it: their correlations, where they reach ±{NOTABLE}."
    )


def _thinned(samples: Floats, most: int) -> Floats:
    return samples[:: -(-len(samples) // most)]
