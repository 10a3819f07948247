"""The stages of a run, in order: the levels, the climbs, and the limit."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.findings import Finding
from abcsubsim.inference import diagnostics
from abcsubsim.inference.levels import planning
from abcsubsim.inference.levels.subset import Descent, descend
from abcsubsim.inference.limit.climbing import survey
from abcsubsim.inference.limit.climbing.survey import Survey
from abcsubsim.inference.limit.estimate import estimate_limit
from abcsubsim.inference.models.model import Model
from abcsubsim.inference.results import Ladder, Limit
from abcsubsim.inference.robust.weighing import reserve_for
from abcsubsim.inference.settings import Settings
from abcsubsim.inference.simulation.evaluator import Evaluator
from abcsubsim.inference.simulation.forecast import Forecast
from abcsubsim.inference.simulation.time_step import COARSE, refine_step

Streams = Callable[..., np.random.Generator]


@dataclass(frozen=True)
class Exploration:
    evaluator: Evaluator
    descent: Descent
    level_simulations: int
    best: Floats
    step_error: float = math.nan
    limit: Limit | None = None
    ladder: Ladder | None = None
    findings: tuple[Finding, ...] = ()


def explore(evaluator: Evaluator, settings: Settings, streams: Streams) -> Exploration:
    budget, has_limit = evaluator.budget, isinstance(evaluator.model, Model) and settings.limit
    descents = 2 if has_limit and settings.move == "paper" else 1
    usual = descents * planning.USUAL_LEVELS * settings.samples + has_limit * planning.USUAL_LIMIT
    forecast = Forecast(usual, budget.max_simulations, budget.max_seconds, evaluator.progress)
    stages = _explore if isinstance(evaluator.model, Model) else _descend
    return stages(replace(evaluator, forecast=forecast), settings, streams)


def _descend(evaluator: Evaluator, settings: Settings, streams: Streams, share: float = 1.0) -> Exploration:
    before = evaluator.budget.simulations
    descent = descend(evaluator, settings, streams("levels"), share)
    last = descent.levels[-1]
    best = descent.latents[-1][
        np.argmin(last.misfits if isinstance(evaluator.model, Model) else last.distances)
    ]
    return Exploration(evaluator, descent, evaluator.budget.simulations - before, best)


def _explore(evaluator: Evaluator[Model], settings: Settings, streams: Streams) -> Exploration:
    """The levels and the peaks, done again if the time step proves too coarse; then the limit."""
    budget = evaluator.budget
    share = planning.share_of_levels(budget.max_simulations) if settings.limit else 1.0
    planned = planning.thinned(settings, share * budget.max_simulations) if settings.limit else settings
    while True:
        found = _descend(evaluator, planned, streams, share)
        surveyed = survey.begin(evaluator, found.descent, streams("starts")) if settings.limit else None
        best = surveyed.best.latent if surveyed and surveyed.ends else found.best
        finer, step_error = refine_step(evaluator, best[None], COARSE)
        if finer is evaluator or budget.refusal(2 * found.level_simulations, min(share, 0.5)):
            break
        evaluator = finer
    found = replace(found, evaluator=finer, best=best, step_error=step_error)
    if surveyed is None:
        return found
    if finer is not evaluator:
        surveyed = survey.carry_over(surveyed, finer)
    reserve_for(finer, best)
    found = _add_limit(found, surveyed, planned, streams("limit"))
    return replace(found, findings=(*found.findings, *diagnostics.about_plan(settings, planned)))


def _guide(found: Exploration, settings: Settings, rng: np.random.Generator) -> Descent | None:
    """The levels to which the proposals are fitted, or None if the budget has no room for good ones.

    The paper's move shrinks its levels onto a few ancestors. Proposals fitted to those miss part of the mass,
    and give a P(D(ε)) that is too low by more than its error. So the fitted move goes down once more.
    """
    evaluator = found.evaluator
    if settings.move == "fitted":
        return found.descent
    if evaluator.budget.refusal(
        found.level_simulations, share := planning.share_of_levels(evaluator.budget.max_simulations)
    ):
        return None
    descent = descend(replace(evaluator, progress=None), replace(settings, move="fitted"), rng, share)
    evaluator.report("limit: went down again with the fitted move")
    return descent


def _add_limit(
    found: Exploration, surveyed: Survey, settings: Settings, rng: np.random.Generator
) -> Exploration:
    guide = _guide(found, settings, rng)
    outcome = estimate_limit(surveyed, guide or found.descent, settings, rng)
    if outcome is None:
        reason = found.evaluator.budget.refusal(1000) or "no draw near the last level could be simulated"
        return replace(found, findings=(diagnostics.NO_LIMIT.of(reason=reason),))
    return replace(
        found,
        evaluator=outcome.evaluator,
        best=outcome.best,
        step_error=outcome.step_error,
        limit=outcome.limit,
        ladder=outcome.ladder,
        findings=(*diagnostics.about_limit(outcome, settings), *(() if guide else (diagnostics.UNGUIDED,))),
    )
