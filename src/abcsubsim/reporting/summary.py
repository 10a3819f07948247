"""answer.json and the CSV files: a study's results for other programs, in SI units and to every digit."""

import json
import math
from pathlib import Path

from abcsubsim.inference.comparing.adequacy import worst_error
from abcsubsim.inference.comparing.comparison import Comparison, ModelResult
from abcsubsim.inference.comparing.doubts import doubts_about, findings_about
from abcsubsim.inference.comparing.verdict import UNFINISHED
from abcsubsim.prediction.drifts import Drift, drifts_of
from abcsubsim.prediction.held_out import tested
from abcsubsim.prediction.periods import modes_of
from abcsubsim.prediction.validation import ValidationRow, validation_rows
from abcsubsim.reporting.markup.cells import Cell
from abcsubsim.reporting.markup.files import write_text
from abcsubsim.reporting.markup.tables import Table
from abcsubsim.reporting.ranking import has_limit, plain_ranking
from abcsubsim.running.outcome import Outcome
from abcsubsim.running.stories import Story, stories_of
from abcsubsim.store.layout import ANSWER

EVIDENCE_COLUMNS = (
    *("model", "log_evidence", "log_evidence_se", "probability", "probability_se"),
    *("rank", "basis", "prior_probability"),
    *("common_tolerance", "common_log_probability", "common_log_evidence", "common_log_evidence_se"),
    *("common_probability", "common_probability_se"),
    *("own_tolerance", "own_log_evidence", "own_log_evidence_se", "own_probability", "level_count"),
    *("data_fit", "information_gain", "simulations", "replicates", "status", "warnings", "label"),
    *("robust_log_evidence", "robust_log_evidence_se", "robust_probability", "robust_probability_se"),
    *("effective_count", "relative_error", "notices", "worst_relative_error"),
)
PARAMETER_COLUMNS = (
    *("model", "parameter", "mean", "sd", "low", "median", "high", "unit"),
    *("identified", "prior", "prior_sd", "posterior", "label"),
    *("robust_mean", "robust_sd", "robust_low", "robust_high"),
)
VALIDATION_COLUMNS = ValidationRow._fields
PERIOD_COLUMNS = (
    *("model", "event", "mode", "frequency", "period", "period_low", "period_high"),
    *("damping_ratio", "damping_ratio_low", "damping_ratio_high", "seen"),
)


def write_summary(outcome: Outcome, folder: Path | str) -> None:
    outcome = tested(outcome)
    write_text(Path(folder, "evidence.csv"), evidence_table(outcome).to_csv())
    write_text(Path(folder, "parameters.csv"), parameter_table(outcome).to_csv())
    write_answer(outcome, folder)


def write_answer(outcome: Outcome, folder: Path | str) -> None:
    """With the scores of the held-out events, if they have been predicted."""
    if outcome.scores:
        write_text(Path(folder, "validation.csv"), validation_table(outcome).to_csv())
    write_text(Path(folder, ANSWER), json.dumps(_answer(outcome), indent=2) + "\n")


def _answer(outcome: Outcome) -> dict[str, object]:
    if outcome.comparison is None:
        return {"verdict": UNFINISHED, "model": None, "warnings": outcome.warnings()}
    verdict = outcome.comparison.verdict
    return {"verdict": verdict.verdict, "model": verdict.model, "warnings": verdict.warnings}


def evidence_table(outcome: Outcome) -> Table:
    """The finished models in the study's order, then those that failed."""
    rows = _evidence_rows(outcome.comparison) if outcome.comparison else []
    rows += [{"model": name, "status": "failed", "warnings": why} for name, why in outcome.failures.items()]
    return _table(EVIDENCE_COLUMNS, rows, outcome)


def parameter_table(outcome: Outcome) -> Table:
    models = outcome.comparison.models if outcome.comparison else ()
    return _table(PARAMETER_COLUMNS, [row for model in models for row in _parameter_rows(model)], outcome)


def validation_table(outcome: Outcome) -> Table:
    scores = tested(outcome).scores or ()
    rows: list[list[Cell]] = [list(row) for score in scores for row in validation_rows(score)]
    return Table(columns=VALIDATION_COLUMNS, rows=rows)


def period_table(outcome: Outcome) -> Table:
    models = outcome.comparison.models if outcome.comparison else ()
    modes = (mode for model in models for mode in modes_of(outcome.stored[model.name][0], model))
    rows: list[list[Cell]] = [
        [
            mode.model,
            mode.event,
            mode.number,
            1 / mode.period[1],
            *(each[at] for each in (mode.period, mode.damping_ratio) for at in (1, 0, 2)),
            mode.is_seen,
        ]
        for mode in modes
    ]
    return Table(columns=PERIOD_COLUMNS, rows=rows, label=outcome.label)


def drift_table(outcome: Outcome) -> Table:
    return Table(
        columns=Drift._fields, rows=drifts_of(outcome.comparison, outcome.stored), label=outcome.label
    )


def story_table(outcome: Outcome) -> Table:
    rows = stories_of(outcome.comparison) if outcome.comparison and outcome.is_of_modes else []
    return Table(columns=Story._fields, rows=rows)


def _evidence_rows(comparison: Comparison) -> list[dict[str, Cell]]:
    ranked = [standing.name for standing in plain_ranking(comparison) if not math.isnan(standing.probability)]
    rows = []
    for model in comparison.models:
        warnings = doubts_about(model, comparison)
        derived: dict[str, Cell] = {
            "model": model.name,
            "rank": ranked.index(model.name) + 1 if model.name in ranked else None,
            "basis": comparison.basis,
            "common_tolerance": comparison.common_tolerance,
            "replicates": len(model.runs),
            "status": "warning" if warnings else "ok",
            "warnings": " ".join(warnings),
            "notices": " ".join(
                str(each) for each in findings_about(model, comparison) if not each.is_warning
            ),
            "label": None,
            "worst_relative_error": worst_error(model.runs),
        }
        rows.append(
            derived | {name: getattr(model, name) for name in EVIDENCE_COLUMNS if name not in derived}
        )
    return rows


def _parameter_rows(model: ModelResult) -> list[dict[str, Cell]]:
    posterior = "limit" if has_limit(model) else "last level"
    return [
        {
            **vars(parameter),
            "model": model.name,
            "parameter": parameter.name,
            "prior": prior,
            "posterior": posterior,
            "identified": quoted.identified,
        }
        for parameter, quoted, prior in zip(
            model.parameters, model.quoted_parameters, model.runs[0].priors, strict=True
        )
    ]


def _table(columns: tuple[str, ...], rows: list[dict[str, Cell]], outcome: Outcome) -> Table:
    label = {"label": outcome.observations.label if outcome.observations else ""}
    return Table(columns=columns, rows=[[(row | label).get(name) for name in columns] for row in rows])
