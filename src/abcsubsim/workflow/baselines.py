"""One study by every method, with what each cost."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from abcsubsim.inference.baselines import Baseline, laplace, rejection, rejection_model_choice, tmcmc
from abcsubsim.inference.comparison import Comparison, compare
from abcsubsim.inference.weights import normalised
from abcsubsim.reporting.formatting import probability_text
from abcsubsim.reporting.tables import Cell, Number, Table
from abcsubsim.study.loading import Study

REJECTION_DRAWS = 200_000
# Rejection is also tried where the best model accepts about this share of its draws.
_WITHIN_REACH = 1e-3


@dataclass(frozen=True, kw_only=True)
class _Line:
    method: str
    model: str
    tolerance: float = 0.0
    log_evidence: float = math.nan
    error: float = math.nan
    probability: float
    simulations: int
    note: str


def baseline_table(study: Study, comparison: Comparison, draws: int = REJECTION_DRAWS) -> Table:
    lines = [*_in_the_limit(study, comparison)]
    for tolerance in (_loose_tolerance(comparison), comparison.common_tolerance):
        lines += _at_a_tolerance(study, comparison, tolerance, draws)
    marks = {
        note: mark for mark, note in enumerate(dict.fromkeys(line.note for line in lines if line.note), 1)
    }
    return Table(
        caption=f"{study.name}: the evidence by each method",
        columns=["Method", "Model", "ε (m)", "ln evidence", "s.e.", "Probability", "Simulations", "Note"],
        rows=[[*_cells(line), marks.get(line.note)] for line in lines],
        notes=[
            "ε = 0 is the limit. ABC-SubSim's simulations are those of all its replicates, and one set of "
            "runs serves all three tolerances. Algorithm 2's are shared by the models.",
            *(f"({mark}) {note}" for note, mark in marks.items()),
        ],
        text_columns=2,
        label=study.observations.label,
    )


def _in_the_limit(study: Study, comparison: Comparison) -> Iterator[_Line]:
    for model in comparison.models:
        yield _Line(
            method="ABC-SubSim",
            model=model.name,
            log_evidence=model.log_evidence,
            error=model.log_evidence_se,
            probability=model.probability,
            simulations=model.simulations,
            note=" ".join(model.warnings),
        )
    for title, method in (("Transitional MCMC", tmcmc), ("Laplace", laplace)):
        results = {
            name: method(each.model, seed=study.seed, name=name) for name, each in study.models.items()
        }
        yield from _lines(title, results, study, 0.0)


def _at_a_tolerance(study: Study, comparison: Comparison, tolerance: float, draws: int) -> Iterator[_Line]:
    models = {name: each.model for name, each in study.models.items()}
    weights = {name: each.prior_probability for name, each in study.models.items()}
    runs = {model.name: model.runs for model in comparison.models}
    there = compare(runs, prior_probabilities=weights, tolerance=tolerance)
    for model in there.models:
        yield _Line(
            method="ABC-SubSim",
            model=model.name,
            tolerance=tolerance,
            log_evidence=model.common_log_evidence,
            error=model.common_log_evidence_se,
            probability=model.common_probability,
            simulations=model.simulations,
            note=" ".join(warning for warning in there.warnings if warning.startswith(f"{model.name}: ")),
        )
    results = {
        name: rejection(each, tolerance, draws, seed=study.seed, name=name) for name, each in models.items()
    }
    yield from _lines("Rejection (Algorithm 1)", results, study, tolerance)
    choice = rejection_model_choice(models, tolerance, draws, seed=study.seed, prior_probabilities=weights)
    for name, probability in choice.probabilities.items():
        yield _Line(
            method="Rejection (Algorithm 2)",
            model=name,
            tolerance=tolerance,
            probability=probability,
            simulations=choice.simulations,
            note=choice.note,
        )


def _lines(method: str, results: Mapping[str, Baseline], study: Study, tolerance: float) -> Iterator[_Line]:
    """A method that gives no evidence for one model gives no probability for any."""
    logs = np.array(
        [each.log_evidence + math.log(study.models[name].prior_probability) for name, each in results.items()]
    )
    chances = normalised(logs) if np.isfinite(logs).all() else np.full(len(logs), np.nan)
    for (name, result), chance in zip(results.items(), chances, strict=True):
        yield _Line(
            method=method,
            model=name,
            tolerance=tolerance,
            log_evidence=result.log_evidence,
            error=result.standard_error,
            probability=float(chance),
            simulations=result.simulations,
            note=result.note,
        )


def _loose_tolerance(comparison: Comparison) -> float:
    levels = comparison[comparison.best].runs[0].levels[1:]
    level = min(levels, key=lambda level: abs(level.log_probability - math.log(_WITHIN_REACH)))
    return float(f"{level.tolerance:.2g}")


def _cells(line: _Line) -> list[Cell]:
    evidence, error = (
        Number(x, f"{x:.2f}") if math.isfinite(x) else None for x in (line.log_evidence, line.error)
    )
    chance = (
        None if math.isnan(line.probability) else Number(line.probability, probability_text(line.probability))
    )
    return [line.method, line.model, line.tolerance, evidence, error, chance, line.simulations]
