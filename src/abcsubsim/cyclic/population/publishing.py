"""A population's tables and its report."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np
from markupsafe import Markup

from abcsubsim.cyclic import materials
from abcsubsim.cyclic.population.folder import Series
from abcsubsim.cyclic.population.spread import Population, Spread
from abcsubsim.cyclic.publishing import CyclicResults
from abcsubsim.prediction.results import QUANTILES
from abcsubsim.reporting.markup.cells import Cell
from abcsubsim.reporting.markup.files import write_text
from abcsubsim.reporting.markup.formatting import listed, percent_text, rounded_text
from abcsubsim.reporting.markup.page import Section, paragraph, write_page
from abcsubsim.reporting.markup.tables import Table
from abcsubsim.reporting.report import arranged, context_of, drawing
from abcsubsim.reporting.sections.answer import TITLE
from abcsubsim.reporting.sections.validation import validation_section
from abcsubsim.reporting.summary import write_answer
from abcsubsim.store.layout import ANSWER

_SPREADS, _CORRELATIONS, _REPORT = "population.csv", "correlations.csv", "report.html"
FILES = (ANSWER, _SPREADS, _CORRELATIONS, "validation.csv", _REPORT, *materials.FILES)
_METHOD = (
    "Each specimen was fitted alone, and the evidences were summed. The specimens' parameters were then "
    "taken as draws from one distribution, which was Gaussian in their normal scores under the priors."
)


def write_population(series: Series, cyclic: CyclicResults, folder: Path) -> None:
    outcome, laws = series.outcome, series.populations.items()
    write_answer(outcome, folder)
    cyclic.write(folder)
    spreads: list[list[Cell]] = [[law, *each] for law, own in laws for each in own.spreads]
    write_text(folder / _SPREADS, Table(columns=["model", *Spread._fields], rows=spreads).to_csv())
    pairs: list[list[Cell]] = [[law, *each] for law, own in laws for each in _correlations(own)]
    columns = ["model", "parameter", "other", "low", "correlation", "high"]
    write_text(folder / _CORRELATIONS, Table(columns=columns, rows=pairs).to_csv())

    context = replace(context_of(outcome), can_widen=False)
    with drawing():
        tables = context.model_by_model(lambda model: _blocks(series.populations[model.name], model.name))
        best = str(context.models[0].name)
        scatter = Section(TITLE, [paragraph(about_scatter(series.populations[best], best))])
        own = [
            *cyclic.sections(context),
            scatter,
            Section("The population", tables),
            validation_section(context),
        ]
        sections = arranged(context, own, _METHOD)
    subtitle = "summary.html leads to each specimen's own report"
    write_page(folder / _REPORT, outcome.study.capitalize(), sections, subtitle=subtitle)


def about_scatter(population: Population, law: str) -> str:
    scattered = [each for each in population.spreads if each.exceeds_errors]
    if not scattered:
        return f"For {law}, the specimens are not shown to scatter by more than the errors of their own fits."
    figures = "; ".join(
        f"{each.parameter}, {percent_text(each.sample_cov)} ({_range_text(each)})" for each in scattered
    )
    return (
        f"For {law}, the specimens scatter by more than the errors of their own fits. Their coefficient of "
        f"variation, with the population's 95 % interval in brackets: {figures}."
    )


def _range_text(spread: Spread) -> str:
    return f"{percent_text(spread.cov_low).removesuffix(' %')} to {percent_text(spread.cov_high)}"


def _correlations(population: Population) -> Iterator[tuple[str, str, float, float, float]]:
    low, median, high = np.quantile(population.hierarchy.correlations, QUANTILES, axis=0).tolist()
    for (row, one), (column, other) in combinations(enumerate(population.model.names), 2):
        yield one, other, low[row][column], median[row][column], high[row][column]


def _blocks(population: Population, law: str) -> list[Markup]:
    rows: list[list[Cell]] = [
        [
            each.parameter + f" ({each.unit})" * bool(each.unit),
            rounded_text(each.median),
            f"{rounded_text(each.median_low)} to {rounded_text(each.median_high)}",
            percent_text(each.cov),
            _range_text(each),
            percent_text(each.sample_cov),
            rounded_text(each.scatter_ratio, 2),
        ]
        for each in population.spreads
    ]
    table = Table(
        caption=f"The population of {law}",
        columns=["Parameter", "Median", "95 %", "cov", "95 %", "cov of these", "Scatter over error"],
        rows=rows,
        notes=[
            "cov is the coefficient of variation in the population. From few specimens it comes out above "
            "that of their own fits. The error is that of one specimen's fit."
        ],
    )
    clear = [
        f"{one} with {other} ({r:.2f})"
        for one, other, low, r, high in _correlations(population)
        if low * high > 0
    ]
    correlated = (
        f"Clearly correlated: {listed(clear)}." if clear else "No two parameters are clearly correlated."
    )
    return [paragraph(about_scatter(population, law)), table.to_html(), paragraph(correlated)]
