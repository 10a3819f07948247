"""Importance sampling of the limit, to a target error."""

from dataclasses import dataclass

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.inference.models.model import Model
from abcsubsim.inference.numerics.mixture import Mixture, log_prior
from abcsubsim.inference.numerics.weights import effective_count, log_mean_and_error, normalised, pareto_shape
from abcsubsim.inference.simulation.evaluator import Evaluator

TARGET_MET = "the target error was reached"
UNEVEN = "the weights stayed uneven"
NO_BETTER = "no better proposal was found"

HEAVY_TAIL = 0.7
# The posterior's moments, and the error estimate itself, need this many effective samples.
_LEAST_EFFECTIVE = 1500
# Each posterior standard deviation is sought to this relative error, but one with a wild tail not for ever.
_SD_ERROR, _MOST_DRAWS_FOR_SD = 0.04, 15_000
# With poor weights and no hope of better ones, this error will do.
_PASSABLE_ERROR = 0.07
_MAX_BATCH = 50_000


@dataclass(frozen=True)
class Draws:
    latent: Floats
    scores: Floats
    log_weights: Floats


def weigh(model: Model, latent: Floats, scores: Floats, proposal: Mixture) -> Draws:
    return Draws(
        latent, scores, model.errors.log_likelihood(scores) + log_prior(latent) - proposal.log_density(latent)
    )


def draw(evaluator: Evaluator[Model], proposal: Mixture, count: int, rng: np.random.Generator) -> Draws:
    latent = proposal.sample(count, rng)
    return weigh(evaluator.model, latent, evaluator.scores(latent), proposal)


@dataclass(frozen=True)
class Patience:
    """When draws with poor weights are given up."""

    draws: int
    least_efficiency: float
    """Less than this is poor, after that many draws."""
    is_last: bool
    """If so they go on to a passable error."""
    spoiled_efficiency: float = 0.0
    """Less than this shows a hole in the proposal, and ends them at once if the budget allows a new start."""


def sample_to_target(
    evaluator: Evaluator[Model],
    proposal: Mixture,
    target_error: float,
    patience: Patience,
    rng: np.random.Generator,
) -> tuple[Draws, str]:
    """Draw until the error is met, the budget spent or patience lost."""
    budget = evaluator.budget
    draws = Draws(np.empty((0, evaluator.model.dimension)), np.empty(0), np.empty(0))
    wanted = int(min(2 * _LEAST_EFFECTIVE, max(budget.left / 2, _LEAST_EFFECTIVE)))
    while True:
        batch = draw(evaluator, proposal, int(min(wanted, budget.left)), rng)
        draws = Draws(
            np.concatenate([draws.latent, batch.latent]),
            np.concatenate([draws.scores, batch.scores]),
            np.concatenate([draws.log_weights, batch.log_weights]),
        )
        count, effective = len(draws.scores), effective_count(draws.log_weights)
        _, error = log_mean_and_error(draws.log_weights)
        evaluator.report(f"limit: the log evidence is known to ± {error:.2f}")
        if not effective:
            return draws, UNEVEN
        sd_shortfall = min((_sd_error(evaluator.model, draws) / _SD_ERROR) ** 2, _MOST_DRAWS_FOR_SD / count)
        shortfall = max((error / target_error) ** 2, _LEAST_EFFECTIVE / effective, sd_shortfall)
        heavy = has_heavy_tail(draws.log_weights)
        if shortfall <= 1 and not heavy:
            return draws, TARGET_MET
        if refusal := budget.refusal(1):
            return draws, refusal
        poor = count >= patience.draws and (heavy or effective < patience.least_efficiency * count)
        if poor and (not patience.is_last or error * (1 + heavy) <= max(_PASSABLE_ERROR, target_error)):
            return draws, UNEVEN
        if effective < patience.spoiled_efficiency * count and budget.left > 0.9 * count:
            return draws, UNEVEN
        wanted = int(np.clip(count * (1.05 * shortfall - 1), count // 4, min(count, _MAX_BATCH)))


def _sd_error(model: Model, draws: Draws) -> float:
    """The largest relative standard error among the posterior's standard deviations."""
    weights = normalised(draws.log_weights)
    samples, weights = model.parameters(draws.latent[weights > 0]), weights[weights > 0]
    squares = (samples - weights @ samples) ** 2
    variances = weights @ squares
    errors = np.sqrt(weights**2 @ (squares - variances) ** 2)
    return float(np.max(errors / (2 * variances))) if variances.all() else 0.0


def has_heavy_tail(log_weights: Floats) -> bool:
    """A few stragglers above a level mass of weights also fit a large shape, but they carry no weight."""
    return effective_count(log_weights) < 0.25 * len(log_weights) and pareto_shape(log_weights) > HEAVY_TAIL
