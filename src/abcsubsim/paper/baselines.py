"""One study by every method, with what each cost."""

import math
from collections.abc import Iterator, Mapping
from copy import copy
from dataclasses import dataclass

import numpy as np

from abcsubsim.inference.baselines import Baseline, laplace, rejection, rejection_model_choice, tmcmc
from abcsubsim.inference.comparing.comparison import Comparison, compare
from abcsubsim.inference.numerics.weights import normalised
from abcsubsim.paper.pages.number_cells import error_cell, nats_cell, probability_cell
from abcsubsim.reporting.markup.tables import Cell, Table
from abcsubsim.running.fit import refined_to
from abcsubsim.study.loading import Study

REJECTION_DRAWS = 50_000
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
            "runs serves all three tolerances. Algorithm 2's are shared by the models. Transitional MCMC "
            "gives no error bar, and can be off by several nats.",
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
    tempered, asymptotic = {}, {}
    for name, each in study.models.items():
        tempered[name] = tmcmc(each.model, seed=study.seed, name=name)
        # Only Laplace's method is precise enough for the error of the first time step to show.
        finer = copy(each.model)
        finer.simulator = refined_to(finer.simulator, comparison[name].runs[0].time_step)
        asymptotic[name] = laplace(finer, seed=study.seed, name=name)
    yield from _lines("Transitional MCMC", tempered, study, 0.0)
    yield from _lines("Laplace", asymptotic, study, 0.0)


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
    numbers = nats_cell(line.log_evidence), error_cell(line.error), probability_cell(line.probability)
    return [line.method, line.model, line.tolerance, *numbers, line.simulations]
