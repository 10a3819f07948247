"""Approximate Bayesian computation by Subset Simulation (ABC-SubSim).

Landing close to the data is a rare event, so it is reached in levels. The nearest P₀ of one level's samples
set the next tolerance, and each seeds a Markov chain that stays within it. P(D(ε)) is the product of the
shares that were kept (eqs. 23 to 26 of the paper, arXiv:1608.01455).

Au and Beck (2001), Probabilistic Engineering Mechanics 16, 263. Chiachio, Beck, Chiachio and Rus (2014), SIAM
Journal on Scientific Computing 36, A1339.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.errors import SimulatorError
from abcsubsim.inference.levels import open_ended
from abcsubsim.inference.levels.islands import Islands
from abcsubsim.inference.levels.moves import fitted, paper
from abcsubsim.inference.levels.population import Growth, Population, Seeding
from abcsubsim.inference.models.model import Model, ModelClass
from abcsubsim.inference.results import Level
from abcsubsim.inference.settings import Settings
from abcsubsim.inference.simulation.calling import describe
from abcsubsim.inference.simulation.evaluator import Evaluator

NOISE_FLOOR = "the tolerance reached the noise floor"
STALLED = "the chains stopped moving"
REACHED = "the requested tolerance was reached"
TIED = "all distances are tied"
LEVEL_CAP = "the level cap was reached"
FIXED = "there is no free parameter"
EMULATED = "the budget is too small for levels"
GOOD_ENDS = (NOISE_FLOOR, REACHED, FIXED, EMULATED, open_ended.SETTLED, open_ended.MATCHED)

_MOVES = {"paper": paper, "fitted": fitted}


@dataclass(frozen=True)
class Descent:
    levels: tuple[Level, ...]
    latents: tuple[Floats, ...]
    """Each level's parameters in latent space."""
    stop_reason: str


def descend(
    evaluator: Evaluator, settings: Settings, rng: np.random.Generator, share: float = 1.0
) -> Descent:
    """The levels end before the run has spent that `share` of its budget."""
    model, move = evaluator.model, _MOVES[settings.move]
    population, scale = _sample_prior(evaluator, settings.samples, rng), move.FIRST_SCALE
    islands = Islands.equal(move.ISLANDS, settings.seeds)
    levels = [_level(model, Growth(population, math.nan, math.nan), math.inf, 0.0)]
    latents = [population.latent[:, : len(model.names)].copy()]
    tolerance = _next_tolerance(population.distances, settings)
    while not (
        reason := _reason_to_stop(evaluator, levels, tolerance, settings)
        or evaluator.budget.refusal(move.most_simulations(settings), share)
    ):
        islands, seeds, kept = islands.narrow(population.distances <= tolerance, rng)
        growth = move.grow(evaluator, Seeding(population, seeds, islands, tolerance, scale), settings, rng)
        population, scale = growth.population, growth.scale
        stored = replace(growth, population=population[islands.equally_weighted(len(population))])
        levels.append(_level(model, stored, tolerance, levels[-1].log_probability + math.log(kept)))
        latents.append(stored.population.latent[:, : len(model.names)].copy())
        evaluator.report(
            f"level {len(levels) - 1}: tolerance {tolerance:.4g}, acceptance {growth.acceptance:.2f}"
        )
        tolerance = _next_tolerance(population.distances, settings)
    return Descent(tuple(levels), tuple(latents), reason)


def _sample_prior(evaluator: Evaluator, count: int, rng: np.random.Generator) -> Population:
    model = evaluator.model
    latent = model.draw_prior(count, rng)
    scores = evaluator.scores(latent)
    if np.isinf(scores).all():
        raise SimulatorError(
            f"all {count:,} draws from the prior blew up or gave NaN, among them "
            f"{describe(model.names, model.parameters(latent[:1])[0])}: check the priors and the simulator"
        )
    evaluator.report("sampled the prior")
    return Population(latent, scores, model.errors.draw(scores, rng))


def _level(model: ModelClass, growth: Growth, tolerance: float, log_probability: float) -> Level:
    population = growth.population
    return Level(
        samples=model.parameters(population.latent),
        distances=population.distances,
        misfits=population.scores if isinstance(model, Model) else np.full(len(population), np.nan),
        tolerance=tolerance,
        log_probability=log_probability,
        acceptance=growth.acceptance,
        proposal_scale=growth.scale,
    )


def _next_tolerance(distances: Floats, settings: Settings) -> float:
    """Midway between the last seed and the first sample left out. Ties are kept or left out together."""
    first_out = np.partition(distances, settings.seeds)[settings.seeds]
    nearer = distances[distances < first_out]
    if not len(nearer):
        tolerance = first_out
    elif (nearer.max() + first_out) / 2 < first_out:
        tolerance = (nearer.max() + first_out) / 2
    else:
        tolerance = nearer.max()
    return max(float(tolerance), settings.tolerance or 0.0)


def _reason_to_stop(
    evaluator: Evaluator, levels: list[Level], next_tolerance: float, settings: Settings
) -> str:
    last = levels[-1]
    if settings.tolerance is not None:
        if last.tolerance <= settings.tolerance:
            return REACHED
    elif isinstance(evaluator.model, Model):
        if len(levels) > 1 and _at_noise_floor(evaluator.model, last, settings):
            return NOISE_FLOOR
    elif last.acceptance < settings.stop_acceptance:
        return STALLED
    elif reason := open_ended.reason_to_stop(evaluator.model, levels):
        return reason
    if next_tolerance >= last.tolerance or last.distances.max() == last.tolerance == 0:
        return TIED
    return LEVEL_CAP if len(levels) > settings.max_levels else ""


def _at_noise_floor(model: Model, level: Level, settings: Settings) -> bool:
    """Whether fresh noise seldom lands within the tolerance, and no sample is far ahead of the rest.

    Where the response does not depend on a parameter, most samples sit on a plateau with a floor of its own,
    and acceptance dips there. A few samples that fit much better show that it will recover.
    """
    # The fitted move integrates the noise out, so its own acceptance never falls.
    fresh = float(np.exp(model.errors.log_within(level.misfits, level.tolerance)).mean())
    acceptance = level.acceptance if settings.move == "paper" else fresh
    lead = model.errors.lead(level.misfits)
    return acceptance < settings.stop_acceptance and lead < 1 + math.sqrt(model.dimension)


def log_probability_within(levels: tuple[Level, ...], tolerances: Floats) -> Floats:
    """ln P(D(ε)) by eqs. 24 and 26; −∞ where no sample came that close."""
    result = np.empty(len(tolerances))
    for level in levels:
        covered = tolerances <= level.tolerance
        within = np.searchsorted(np.sort(level.distances), tolerances[covered], side="right")
        with np.errstate(divide="ignore"):
            result[covered] = level.log_probability + np.log(within / len(level.distances))
    return result
