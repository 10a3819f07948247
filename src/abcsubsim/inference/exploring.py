"""The stages of a run, in order: the levels, the climbs, and the limit."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.findings import Finding
from abcsubsim.inference import diagnostics
from abcsubsim.inference.levels.subset import Descent, descend
from abcsubsim.inference.limit.climbing import Peak, climb
from abcsubsim.inference.limit.estimate import estimate_limit
from abcsubsim.inference.models.model import Model
from abcsubsim.inference.results import Ladder, Limit
from abcsubsim.inference.settings import Settings
from abcsubsim.inference.simulation.evaluator import Evaluator
from abcsubsim.inference.simulation.time_step import COARSE, refine_step

Streams = Callable[..., np.random.Generator]

_CLIMBS = 32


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
    stages = _explore if isinstance(evaluator.model, Model) else _descend
    return stages(evaluator, settings, streams)


def _descend(evaluator: Evaluator, settings: Settings, streams: Streams) -> Exploration:
    before = evaluator.budget.simulations
    descent = descend(evaluator, settings, streams("levels"))
    last = descent.levels[-1]
    best = descent.latents[-1][
        np.argmin(last.misfits if isinstance(evaluator.model, Model) else last.distances)
    ]
    return Exploration(evaluator, descent, evaluator.budget.simulations - before, best)


def _explore(evaluator: Evaluator[Model], settings: Settings, streams: Streams) -> Exploration:
    """The levels and the peaks, done again if the time step proves too coarse; then the limit."""
    while True:
        found = _descend(evaluator, settings, streams)
        peaks = climb(evaluator, _climb_starts(found, streams("starts"))) if settings.limit else []
        best = max(peaks, key=lambda peak: peak.log_posterior).latent if peaks else found.best
        finer, step_error = refine_step(evaluator, best[None], COARSE)
        if finer is evaluator or evaluator.budget.refusal(2 * found.level_simulations, 0.5):
            break
        evaluator = finer
    found = replace(found, evaluator=finer, best=best, step_error=step_error)
    return _add_limit(found, peaks, settings, streams("limit")) if settings.limit else found


def _climb_starts(found: Exploration, rng: np.random.Generator) -> Floats:
    """The best fit, and samples from every level: the early ones still hold modes that the last has lost."""
    latents = found.descent.latents
    levels = np.linspace(0, len(latents) - 1, _CLIMBS - 1).round().astype(int)
    return np.array([found.best, *(rng.choice(latents[level]) for level in levels)])


def _guide(found: Exploration, settings: Settings, rng: np.random.Generator) -> Descent | None:
    """The levels to which the proposals are fitted, or None if the budget has no room for good ones.

    The paper's move shrinks its levels onto a few ancestors. Proposals fitted to those miss part of the mass,
    and give a P(D(ε)) that is too low by more than its error. So the fitted move goes down once more.
    """
    evaluator = found.evaluator
    if settings.move == "fitted":
        return found.descent
    if evaluator.budget.refusal(found.level_simulations, 0.5):
        return None
    descent = descend(replace(evaluator, progress=None), replace(settings, move="fitted"), rng)
    evaluator.report("limit: went down again with the fitted move")
    return descent


def _add_limit(
    found: Exploration, peaks: list[Peak], settings: Settings, rng: np.random.Generator
) -> Exploration:
    guide = _guide(found, settings, rng)
    outcome = estimate_limit(found.evaluator, guide or found.descent, peaks, settings, rng)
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
