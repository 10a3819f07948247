"""The reasons not to trust the sampling of a run."""

import math
from collections.abc import Iterator

import numpy as np

from abcsubsim.findings import Finding, Gravity
from abcsubsim.inference.levels import subset
from abcsubsim.inference.limit import importance
from abcsubsim.inference.limit.estimate import LimitOutcome
from abcsubsim.inference.models.model import Model, ModelClass
from abcsubsim.inference.settings import Settings
from abcsubsim.inference.simulation.evaluator import Budget
from abcsubsim.inference.simulation.time_step import COARSE

_FEW_EFFECTIVE = 400

NO_LIMIT = Finding("no limit", Gravity.SERIOUS, "There is no ε → 0 evidence, because {reason}.")
UNGUIDED = Finding(
    "unguided",
    Gravity.CAUTION,
    "The budget left no room to check the levels of the paper's move, so the evidence at a tolerance may be "
    "too low by more than its error.",
)
_EARLY_END = Finding("levels ended early", Gravity.CAUTION, "The levels ended early, because {reason}.")
_BLOWN_UP = Finding(
    "failed simulations",
    Gravity.CAUTION,
    "{failed:,} of {count:,} simulations blew up or gave NaN. They count as infinitely far from the data, "
    "which lowers the evidence if they are in fact valid.",
)
_UNCONVERGED = Finding(
    "not converged",
    Gravity.SERIOUS,
    "The evidence did not converge to its target error of {target:g}, because {reason}.",
)
_HEAVY_TAIL = Finding(
    "heavy-tailed weights",
    Gravity.SERIOUS,
    "The importance weights are heavy-tailed (Pareto shape {shape:.2f}): the evidence may be too low by more "
    "than its error.",
)
_FEW_SAMPLES = Finding(
    "few effective samples",
    Gravity.SERIOUS,
    "The evidence rests on only {count:.0f} effective samples: neither its error nor the posterior can be "
    "trusted.",
)
_SEARCHES_DISAGREE = Finding(
    "searches disagree",
    Gravity.CAUTION,
    "The two searches for the posterior disagree by {nats:.1f} nats, so it has several modes or lies where "
    "the levels did not go. The evidence includes all that either found; a mode that both missed would "
    "raise it.",
)
_COARSE_STEP = Finding(
    "coarse time step",
    Gravity.SERIOUS,
    "Halving the finest time step still moves the log-likelihood by {nats:.1f} nats: the response is too "
    "sensitive for this evidence to be precise.",
)


def about_levels(model: ModelClass, reason: str, settings: Settings, budget: Budget) -> Iterator[Finding]:
    yield from model.findings
    open_ended = reason == subset.LEVEL_CAP and settings.tolerance is None and not isinstance(model, Model)
    if reason not in (subset.NOISE_FLOOR, subset.REACHED) and not open_ended:
        yield _EARLY_END.of(reason=reason)
    if budget.failures:
        yield _BLOWN_UP.of(failed=budget.failures, count=budget.simulations)


def about_limit(outcome: LimitOutcome, settings: Settings) -> Iterator[Finding]:
    limit = outcome.limit
    if limit.stop_reason != importance.TARGET_MET:
        yield _UNCONVERGED.of(target=settings.target_error, reason=limit.stop_reason)
        if limit.pareto_shape > importance.HEAVY_TAIL:
            yield _HEAVY_TAIL.of(shape=limit.pareto_shape)
    if limit.effective_samples < _FEW_EFFECTIVE:
        yield _FEW_SAMPLES.of(count=limit.effective_samples)
    gap = float(np.ptp(limit.start_log_evidences))
    if not gap <= 1 + 3 * math.hypot(*np.nan_to_num(outcome.start_errors)):
        yield _SEARCHES_DISAGREE.of(nats=gap)


def about_step(step_error: float) -> Iterator[Finding]:
    if step_error > COARSE:
        yield _COARSE_STEP.of(nats=step_error)
