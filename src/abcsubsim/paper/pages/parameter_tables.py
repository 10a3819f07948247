"""Parameter estimates from the last level of ABC-SubSim."""

from collections.abc import Mapping, Sequence

from abcsubsim.inference.comparing.comparison import ModelResult
from abcsubsim.paper.cases import Case
from abcsubsim.paper.estimates import abc_draws, lognormal_fit
from abcsubsim.paper.pages.symbols import Symbols, symbol_of
from abcsubsim.reporting.markup.tables import Cell, Notation, Number, Table

_UNIDENTIFIABLE = "UN"
_MARKS = "UN: unidentifiable, with over half the prior's standard deviation. A dash: not in the model."


def mean_table(cases: Sequence[Case], symbols: Symbols, decimals: Mapping[str, int]) -> Table:
    """A row for each model class of each case, and a column for each symbol."""
    rows = [
        [case.title, model.name, *(_mean(model, name, symbols, decimals.get(name, 4)) for name in symbols)]
        for case in cases
        for model in case.comparison.models
    ]
    return Table(
        columns=["Excitation", "Model", *(symbol.heading for symbol in symbols.values())],
        rows=rows,
        notes=[
            _MARKS,
            _source(cases[0]),
        ],
        text_columns=2,
    )


def lognormal_table(case: Case, names: Sequence[str], symbols: Symbols) -> Table:
    """A row for each name, and the mode and the standard deviation for each model class."""
    models = case.comparison.models
    rows = [
        [symbol_of(name, symbols).heading, *(cell for model in models for cell in _fit(model, name, symbols))]
        for name in names
    ]
    return Table(
        groups=["", *(model.name for model in models for _ in range(2))],
        columns=["Parameter", *("MAP", "sd") * len(models)],
        rows=rows,
        notes=[_source(case)],
    )


def _mean(model: ModelResult, name: str, symbols: Symbols, decimals: int) -> Cell:
    draws = abc_draws(model).get(name)
    if draws is None:
        return None
    prior_sds = {parameter.name: parameter.prior_sd for parameter in model.parameters}
    if name in prior_sds and draws.std() > prior_sds[name] / 2:
        return _UNIDENTIFIABLE
    return _fixed(draws.mean() / symbols[name].size, decimals)


def _fit(model: ModelResult, name: str, symbols: Symbols) -> list[Cell]:
    draws = abc_draws(model)
    base, _, story = name.rpartition("_")
    if name not in draws and base in draws and story != "1":
        return [Notation(f"as {symbol_of(f'{base}_1', symbols).name}"), None]
    values = draws.get(name, draws.get(base))
    if values is None:
        return [None, None]
    return [_fixed(value / symbol_of(name, symbols).size, 3) for value in lognormal_fit(values)]


def _fixed(value: float, decimals: int) -> Number:
    return Number(value, f"{value:.{decimals}f}")


def _source(case: Case) -> str:
    model = case.comparison.models[0]
    return (
        f"From the {len(model.abc_samples):,} samples of the last level, over all replicates. "
        "The posterior in the limit ε → 0 is narrower: see each study's parameters.csv."
    )
