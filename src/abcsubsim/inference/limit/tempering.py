"""The second search: sequential Monte Carlo from the last level's posterior to the limit's."""

from functools import partial

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.inference.limit.particles import Particles, fit, rejuvenate
from abcsubsim.inference.models.model import Model
from abcsubsim.inference.numerics.mixture import Mixture
from abcsubsim.inference.numerics.weights import largest_power
from abcsubsim.inference.simulation.evaluator import Evaluator

_KEPT_SHARE = 0.35
_SWEEPS = 3
_MAX_STAGES = 40
_BUDGET_SHARE = 0.4


def temper(
    evaluator: Evaluator[Model], last: Particles, tolerance: float, count: int, rng: np.random.Generator
) -> tuple[list[Mixture], Particles]:
    """A mixture for each stage, and the last particles: those of the limit, if the budget lasted."""
    noise = evaluator.model.errors

    def log_likelihood(power: float, scores: Floats) -> Floats:
        limit = noise.log_likelihood(scores)
        if power == 1 or tolerance == np.inf:
            return power * limit
        return power * limit + (1 - power) * noise.log_within(scores, tolerance)

    finite = np.isfinite(last.scores)
    particles, power = Particles(last.latent[finite], last.scores[finite]), 0.0
    stages: list[Mixture] = []
    allowance = evaluator.budget.allowance(_BUDGET_SHARE)
    while power < 1 and len(stages) < _MAX_STAGES and allowance.left >= _SWEEPS * count:
        gain = log_likelihood(1, particles.scores) - log_likelihood(0, particles.scores)
        rise = largest_power(gain, _KEPT_SHARE, 1 - power)
        power = 1.0 if rise == 1 - power else power + rise
        particles = rejuvenate(
            evaluator, particles, rise * gain, partial(log_likelihood, power), count, _SWEEPS, rng
        )
        assert particles.mixture is not None
        stages.append(particles.mixture)
        evaluator.report(f"limit: tempered to {power:.3f}")
    return [
        *stages,
        fit(particles.latent, np.zeros(len(particles.scores)), rng, particles.mixture),
    ], particles
