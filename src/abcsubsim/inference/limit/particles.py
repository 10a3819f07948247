"""A cloud of particles that Markov chains carry towards a target, and the mixture that is fitted to it."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.inference.numerics.fitting import fit_mixture
from abcsubsim.inference.numerics.mixture import Mixture, log_prior
from abcsubsim.inference.numerics.weights import effective_count, normalised, resample
from abcsubsim.inference.simulation.evaluator import Evaluator

_TARGET_ACCEPTANCE = 0.3
_MAX_COMPONENTS = 10
_POINTS_A_DIMENSION = 12


@dataclass(frozen=True)
class Particles:
    latent: Floats
    scores: Floats
    mixture: Mixture | None = None
    step: float = 0.8


def fit(
    latent: Floats, log_weights: Floats, rng: np.random.Generator, start: Mixture | None = None
) -> Mixture:
    """A mixture with as many components as these points can support."""
    components = effective_count(log_weights) / (_POINTS_A_DIMENSION * max(latent.shape[1], 4))
    return fit_mixture(
        latent, normalised(log_weights), int(np.clip(components, 1, _MAX_COMPONENTS)), rng, start
    )


def rejuvenate(
    evaluator: Evaluator,
    particles: Particles,
    log_weights: Floats,
    log_likelihood: Callable[[Floats], Floats],
    count: int,
    sweeps: int,
    rng: np.random.Generator,
) -> Particles:
    """Resample `count` of the weighted particles, and move each by Metropolis-Hastings `sweeps` times."""
    mixture = fit(particles.latent, log_weights, rng, particles.mixture)
    chosen = resample(log_weights, count, rng)
    particles = Particles(particles.latent[chosen], particles.scores[chosen], mixture, particles.step)
    for _ in range(sweeps):
        particles = sweep(evaluator.scores, particles, mixture, log_likelihood, rng)
    return particles


def sweep(
    score: Callable[[Floats], Floats],
    particles: Particles,
    mixture: Mixture,
    log_likelihood: Callable[[Floats], Floats],
    rng: np.random.Generator,
) -> Particles:
    """One Metropolis-Hastings step for each particle, about the mixture."""
    latent, scores, count = particles.latent, particles.scores, len(particles.scores)
    # Short steps among the long ones carry particles along ridges that the mixture does not cover yet.
    steps = np.minimum(particles.step * np.exp(rng.uniform(-1.2, 0.6, count)), 1.0)
    candidates, log_ratios = mixture.wander(latent, steps, rng)
    candidate_scores = score(candidates)
    log_ratios += log_prior(candidates) - log_prior(latent)
    log_ratios += log_likelihood(candidate_scores) - log_likelihood(scores)
    accepted = log_ratios > -rng.standard_exponential(count)
    return Particles(
        np.where(accepted[:, None], candidates, latent),
        np.where(accepted, candidate_scores, scores),
        mixture,
        min(particles.step * math.exp(2 * (accepted.mean() - _TARGET_ACCEPTANCE)), 2.0),
    )
