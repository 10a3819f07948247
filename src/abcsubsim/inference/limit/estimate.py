"""The steps from the last level to the limit, in order."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.inference.levels.subset import Descent
from abcsubsim.inference.limit import importance
from abcsubsim.inference.limit.climbing import Peak, mixture_of
from abcsubsim.inference.limit.importance import Draws
from abcsubsim.inference.limit.ladder import sample_ladder
from abcsubsim.inference.limit.particles import Particles, fit, rejuvenate
from abcsubsim.inference.limit.tempering import temper
from abcsubsim.inference.models.model import Model
from abcsubsim.inference.numerics.fitting import fit_mixture
from abcsubsim.inference.numerics.mixture import Mixture, log_prior
from abcsubsim.inference.numerics.weights import (
    effective_count,
    largest_power,
    log_mean_and_error,
    normalised,
    pareto_shape,
    resample,
)
from abcsubsim.inference.results import Ladder, Limit
from abcsubsim.inference.settings import Settings
from abcsubsim.inference.simulation.evaluator import Evaluator
from abcsubsim.inference.simulation.time_step import refine_step

POSTERIOR_DRAWS = 4000
_STEP_CHECK_DRAWS = 23
_SWEEPS = 3
_BUDGET_SHARE = 0.8
_LEAST_DRAWS = 100
# A pilot with this share of effective samples needs no polishing.
_GOOD_EFFICIENCY = 0.5


class _Attempt(NamedTuple):
    rounds: int
    """Of polishing."""
    least_efficiency: float
    clouds: int
    """It is given up if its draws are less efficient than that after this many clouds of them."""


_ATTEMPTS = (_Attempt(3, 0.04, 8), _Attempt(4, 0.02, 12), _Attempt(6, 0.005, 30))


@dataclass(frozen=True)
class LimitOutcome:
    limit: Limit
    ladder: Ladder | None
    best: Floats
    """In latent space."""
    evaluator: Evaluator[Model]
    """At the final time step."""
    step_error: float
    start_errors: Floats


@dataclass
class _Search:
    """What is known of the posterior so far."""

    coarse: Evaluator[Model]
    fine: Evaluator[Model]
    """At the time step of the final draws."""
    cloud: int
    """How many particles or draws a step works with."""
    peaks: list[Peak]
    stages: list[Mixture]
    found: Mixture
    """All that either start found."""
    core: Mixture
    """The best fit to the posterior."""
    draws: Draws
    start_estimates: Floats
    start_errors: Floats
    step_error: float = math.nan
    ending: str = importance.UNEVEN

    @property
    def is_lost(self) -> bool:
        return not effective_count(self.draws.log_weights)

    @property
    def goes_on(self) -> bool:
        return self.ending == importance.UNEVEN and not self.is_lost


def estimate_limit(
    evaluator: Evaluator[Model],
    descent: Descent,
    peaks: list[Peak],
    settings: Settings,
    rng: np.random.Generator,
) -> LimitOutcome | None:
    """None if the budget leaves no room for an estimate."""
    cloud = _cloud_size(evaluator)
    if evaluator.budget.refusal(4 * cloud):
        return None
    search = _start(evaluator, descent, peaks, cloud, rng)
    for attempt in _ATTEMPTS:
        if not search.goes_on or evaluator.budget.refusal(_LEAST_DRAWS):
            break
        search.core, particles = _polish(evaluator, search.draws, cloud, attempt.rounds, rng)
        _check_step(search, particles, settings)
        _sample(search, particles, attempt, settings, rng)
    return None if search.is_lost else _conclude(search, descent, rng)


def _cloud_size(evaluator: Evaluator[Model]) -> int:
    room = (evaluator.budget.max_simulations - evaluator.budget.simulations) // 25
    return int(min(np.clip(100 * evaluator.model.dimension, 400, 3000), max(room, _LEAST_DRAWS)))


def _start(
    evaluator: Evaluator[Model], descent: Descent, peaks: list[Peak], cloud: int, rng: np.random.Generator
) -> _Search:
    """Temper the last level, and weigh a pilot sample from its end and one from the peaks."""
    last = descent.levels[-1]
    stages = temper(evaluator, Particles(descent.latents[-1], last.misfits), last.tolerance, cloud, rng)
    starts = [stages[-1], mixture_of(peaks)] if peaks else [stages[-1]]
    pilots = [importance.draw(evaluator, start, cloud, rng) for start in starts]
    estimates, errors = np.array([log_mean_and_error(pilot.log_weights) for pilot in pilots]).T
    found = Mixture.blend([(1.0, start) for start in starts])
    latent, scores = np.concatenate([p.latent for p in pilots]), np.concatenate([p.scores for p in pilots])
    draws = importance.weigh(evaluator.model, latent, scores, found)
    search = _Search(evaluator, evaluator, cloud, peaks, stages[:-1], found, found, draws, estimates, errors)
    search.ending = evaluator.budget.refusal(_LEAST_DRAWS) or importance.UNEVEN
    return search


def _check_step(search: _Search, particles: Particles, settings: Settings) -> None:
    best = _best(search.coarse.model, particles.latent, particles.scores, search.peaks)
    checked = np.vstack([best, particles.latent[:_STEP_CHECK_DRAWS]])
    search.fine, search.step_error = refine_step(search.fine, checked, settings.step_tolerance)


def _sample(
    search: _Search, particles: Particles, attempt: _Attempt, settings: Settings, rng: np.random.Generator
) -> None:
    budget = search.fine.budget
    if budget.simulations + _LEAST_DRAWS <= budget.max_simulations:
        proposal, patience = (
            _defended(search.core, search.found, particles.latent),
            attempt.clouds * search.cloud,
        )
        search.draws, search.ending = importance.sample_to_target(
            search.fine, proposal, settings.target_error, attempt.least_efficiency, patience, rng
        )


def _conclude(search: _Search, descent: Descent, rng: np.random.Generator) -> LimitOutcome:
    model, draws = search.coarse.model, search.draws
    limit = _summarise(model, draws, search.step_error, search.start_estimates, search.ending, rng)
    ladder = sample_ladder(search.fine, descent, search.stages, search.core, search.cloud, rng)
    best = _best(model, draws.latent, draws.scores, search.peaks)
    return LimitOutcome(limit, ladder, best, search.fine, search.step_error, search.start_errors)


def _polish(
    evaluator: Evaluator[Model], draws: Draws, cloud: int, rounds: int, rng: np.random.Generator
) -> tuple[Mixture, Particles]:
    """A mixture for the posterior. Draws whose weights are too uneven to fit one are first moved."""
    if effective_count(draws.log_weights) >= _GOOD_EFFICIENCY * len(draws.scores):
        chosen = resample(draws.log_weights, cloud, rng)
        return fit(draws.latent, draws.log_weights, rng), Particles(
            draws.latent[chosen], draws.scores[chosen]
        )
    finite = np.isfinite(draws.log_weights)
    particles = Particles(draws.latent[finite], draws.scores[finite])
    log_weights = draws.log_weights[finite]
    log_weights = log_weights * largest_power(log_weights, 0.1 * min(cloud / len(log_weights), 1))
    visited = []
    for _ in range(rounds):
        if evaluator.budget.refusal(_SWEEPS * cloud, _BUDGET_SHARE):
            break
        particles = rejuvenate(
            evaluator, particles, log_weights, evaluator.model.errors.log_likelihood, cloud, _SWEEPS, rng
        )
        log_weights = np.zeros(cloud)
        visited.append(particles.latent)
        evaluator.report("limit: improved the proposal")
    if not visited:
        chosen = resample(log_weights, cloud, rng)
        return fit(particles.latent, log_weights, rng), Particles(
            particles.latent[chosen], particles.scores[chosen]
        )
    points = np.concatenate(visited)
    return fit(points, np.zeros(len(points)), rng, particles.mixture), particles


def _defended(core: Mixture, found: Mixture, latent: Floats) -> Mixture:
    """Broad parts, and all that either start found, bound the weight of whatever the core has missed."""
    broad = fit_mixture(latent, np.ones(len(latent))).widened(2.0)
    prior = Mixture.like_prior(latent.shape[1])
    return Mixture.blend(
        [(0.72, core), (0.12, core.widened(1.6)), (0.1, found), (0.05, broad), (0.01, prior)]
    )


def _best(model: Model, latent: Floats, scores: Floats, peaks: list[Peak]) -> Floats:
    heights = np.append(
        model.errors.log_likelihood(scores) + log_prior(latent), [peak.log_posterior for peak in peaks]
    )
    return np.vstack([latent, *(peak.latent for peak in peaks)])[heights.argmax()]


def _summarise(
    model: Model, draws: Draws, step_error: float, starts: Floats, reason: str, rng: np.random.Generator
) -> Limit:
    log_evidence, error = log_mean_and_error(draws.log_weights)
    weights = normalised(draws.log_weights)
    counted = weights > 0
    weights, samples, scores = (
        weights[counted],
        model.parameters(draws.latent[counted]),
        draws.scores[counted],
    )
    mean = weights @ samples
    data_fit = float(weights @ model.errors.log_likelihood(scores))
    chosen = resample(draws.log_weights[counted], POSTERIOR_DRAWS, rng)
    return Limit(
        log_evidence=log_evidence,
        standard_error=error if math.isnan(step_error) else math.hypot(error, step_error),
        data_fit=data_fit,
        information_gain=data_fit - log_evidence,
        samples=samples[chosen],
        misfits=scores[chosen],
        mean=mean,
        sd=np.sqrt(weights @ (samples - mean) ** 2),
        effective_samples=effective_count(draws.log_weights),
        pareto_shape=pareto_shape(draws.log_weights),
        start_log_evidences=starts,
        stop_reason=reason,
    )
