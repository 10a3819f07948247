"""The fitted move: Crank-Nicolson steps about a Student-t distribution that is fitted to the level.

Three things set it apart from the paper's move.

- It follows the correlations between parameters, and can cross the whole level in one step.
- Profiled output noise is integrated out of the acceptance test and drawn afterwards, so the chains keep
  moving at the noise floor.
- A proposal that was fitted to a chain's own relatives pulls the chain towards them, and biases P(D(ε))
  upwards. So the chains are split into folds by ancestry, and each fold's proposal is fitted to the others.

Latent noise variables that are too many to fit take Crank-Nicolson steps about their prior.
"""

import math
from dataclasses import replace

import numpy as np

from abcsubsim.arrays import Floats, Integers
from abcsubsim.inference.evaluator import Evaluator
from abcsubsim.inference.fitting import fit_mixture
from abcsubsim.inference.mixture import Mixture, log_prior
from abcsubsim.inference.population import Growth, Population
from abcsubsim.inference.settings import Settings

FIRST_SCALE = 0.8
_FOLDS = 4
_TARGET_ACCEPTANCE = 0.3
_SEEDS_A_DIMENSION = 5
# The rest of the previous level counts a little in the fit, so that a proposal cannot collapse with the seeds.
_OUTSIDER_WEIGHT = 0.02
_K = 1

Folds = list[tuple[Integers, Mixture]]


def grow(
    evaluator: Evaluator,
    previous: Population,
    seeds: Integers,
    tolerance: float,
    scale: float,
    settings: Settings,
    rng: np.random.Generator,
) -> Growth:
    model = evaluator.model
    fitted = model.dimension if model.dimension * _SEEDS_A_DIMENSION <= len(seeds) else len(model.names)
    folds = _fit_folds(previous, seeds, tolerance, fitted, rng)
    states, rates = [replace(previous[seeds], chains=np.arange(len(seeds)))], []
    for _ in range(settings.chain_length - 1):
        state, rate = _step(evaluator, states[-1], folds, scale, tolerance, rng)
        states.append(state)
        rates.append(rate)
        scale = min(scale * math.exp(rate - _TARGET_ACCEPTANCE), 1.0)
    return Growth(Population.join(states), float(np.mean(rates)), scale)


def _fit_folds(
    previous: Population, seeds: Integers, tolerance: float, fitted: int, rng: np.random.Generator
) -> Folds:
    membership = previous.chains % _FOLDS
    weights = np.where(previous.distances <= tolerance, 1.0, _OUTSIDER_WEIGHT)
    folds = []
    for fold in np.unique(membership[seeds]):
        others = membership != fold
        proposal = fit_mixture(previous.latent[others, :fitted], weights[others], _K, rng)
        folds.append((np.flatnonzero(membership[seeds] == fold), proposal))
    return folds


def _propose(latent: Floats, folds: Folds, scale: float, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Candidates, and the part of the log acceptance ratio that needs no simulation."""
    fitted = folds[0][1].centres.shape[1]
    candidates, log_ratios = np.empty_like(latent), np.empty(len(latent))
    for rows, proposal in folds:
        steps = np.full(len(rows), scale)
        candidates[rows, :fitted], log_ratios[rows] = proposal.wander(latent[rows, :fitted], steps, rng)
    rest = latent[:, fitted:]
    candidates[:, fitted:] = math.sqrt(1 - scale**2) * rest + scale * rng.standard_normal(rest.shape)
    return candidates, log_ratios + log_prior(candidates[:, :fitted]) - log_prior(latent[:, :fitted])


def _step(
    evaluator: Evaluator,
    state: Population,
    folds: Folds,
    scale: float,
    tolerance: float,
    rng: np.random.Generator,
) -> tuple[Population, float]:
    noise = evaluator.model.noise
    candidates, log_ratios = _propose(state.latent, folds, scale, rng)
    needed = noise.log_within(state.scores, tolerance) - log_ratios - rng.standard_exponential(len(state))
    hopeful = needed < 0  # No chance exceeds 1, so the others are rejected without a simulation.
    scores = np.full(len(state), np.inf)
    scores[hopeful] = evaluator.scores(candidates[hopeful])
    accepted = noise.log_within(scores, tolerance) > needed
    scores = np.where(accepted, scores, state.scores)
    latent = np.where(accepted[:, None], candidates, state.latent)
    return Population(latent, scores, noise.draw_within(scores, tolerance, rng), state.chains), float(
        accepted.mean()
    )
