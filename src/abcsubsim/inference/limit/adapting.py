"""Fitting the proposal to the posterior, round by round, until it is efficient and finds no more mass."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.inference.limit import importance
from abcsubsim.inference.limit.importance import Draws
from abcsubsim.inference.limit.particles import Particles, sweep
from abcsubsim.inference.models.model import Model
from abcsubsim.inference.numerics.mixture import Mixture
from abcsubsim.inference.numerics.reshaping import reshape
from abcsubsim.inference.numerics.weights import (
    clipped,
    effective_count,
    log_mean_and_error,
    normalised,
    resample,
)
from abcsubsim.inference.simulation.evaluator import Allowance, Evaluator

GOOD_EFFICIENCY = 0.3
# What a Gaussian posterior gives at the least. It falls slowly with the dimension.
_FINE_EFFICIENCY = 0.6
_PLAIN_ROUNDS = 3
_SWEEPS = 3
# Rounds without progress, after which another is not worth its simulations.
_PATIENCE = 4
_MOST_ROUNDS = 40
_MOST_SPLIT_COMPONENTS = 24
_GROWTH, _MOST_GROWTH = 1.3, 4
_SLACK_NATS = 0.05
# A posterior may be a ridge that goes on beyond the ends of the core.
_STRETCH = 2.5
_LENGTHENING = 1.04


@dataclass(frozen=True)
class Trial:
    """What a pilot sample says of its proposal."""

    core: Mixture
    log_evidence: float
    """With the largest weights clipped, so it errs low and a rise means something."""
    error: float
    efficiency: float

    @cached_property
    def length(self) -> float:
        """Of the core's longest axis. It grows for as long as there is more of a ridge to find."""
        return float(np.linalg.norm(self.core.merged().factors[0], 2))


@dataclass
class Adaptation:
    evaluator: Evaluator[Model]
    cloud: int
    """How many particles or draws a round works with."""
    found: Mixture
    """All that the searches found."""
    expected: float
    """Laplace's log evidence. A proposal that gives less may cover only part of a curved ridge."""
    core: Mixture
    """The best fit to the posterior."""
    particles: Particles | None = None
    chained: bool = False
    """Whether Markov chains have been needed."""
    pilots: list[Draws] = field(default_factory=list)
    trials: list[Trial] = field(default_factory=list)

    @property
    def proposal(self) -> Mixture:
        """Broad parts, and all that was found, bound the weight of whatever the core has missed."""
        core, dimension = self.core, self.core.centres.shape[1]
        wider = core.widened(1 + 1.5 / math.sqrt(dimension + 2))
        parts = [(0.74, core), (0.15, wider), (0.07, self.found)]
        if self.trials and not self.is_gaussian:
            parts += [(0.15, core.stretched(_STRETCH)), (0.1, wider.stretched(_STRETCH**0.5))]
        return Mixture.blend(
            [*parts, (0.03, core.merged().widened(2.0)), (0.01, Mixture.like_prior(dimension))]
        )

    @property
    def is_gaussian(self) -> bool:
        """Whether the peaks alone explain the posterior. If not, it has a shape and tails to find."""
        first = self.trials[0]
        agrees = abs(self.expected - first.log_evidence) < 2 * first.error + _SLACK_NATS
        return agrees and first.efficiency >= _FINE_EFFICIENCY / (1 + self.core.centres.shape[1] / 100)

    @property
    def shortfall(self) -> float:
        """How far the last pilot lies below Laplace's evidence, beyond chance."""
        last = self.trials[-1]
        return max(self.expected - last.log_evidence - 2 * last.error - _SLACK_NATS, 0.0)

    @property
    def is_lengthening(self) -> bool:
        lengths = [trial.length for trial in self.trials[-6:]]
        return bool(np.mean(lengths[-2:]) > _LENGTHENING * np.mean(lengths[:2]))

    def rise(self, rounds: int) -> float:
        """What that many last rounds have added to the log evidence, beyond chance."""
        earlier = self.trials[:-rounds]
        if not earlier:
            return math.inf
        last, before = self.trials[-1], max(earlier, key=lambda trial: trial.log_evidence)
        return max(last.log_evidence - before.log_evidence - math.hypot(last.error, before.error), 0.0)

    def record(self, pilot: Draws) -> None:
        log_evidence, error = log_mean_and_error(clipped(pilot.log_weights))
        efficiency = effective_count(pilot.log_weights) / len(pilot.scores)
        self.pilots = [*self.pilots[-_PLAIN_ROUNDS:], pilot]
        self.trials.append(Trial(self.core, log_evidence, error if efficiency else 0.0, efficiency))

    def try_out(self, rng: np.random.Generator) -> None:
        self.record(importance.draw(self.evaluator, self.proposal, self.cloud, rng))


def adapt(state: Adaptation, allowance: Allowance, rng: np.random.Generator, insist: bool = False) -> bool:
    """Whether it settled within the allowance. With `insist` it takes at least one round, with chains."""
    first, least_cloud = len(state.trials), state.cloud
    while insist or not _is_settled(state, len(state.trials) - first):
        if not any(np.isfinite(pilot.log_weights).any() for pilot in state.pilots) and not state.particles:
            return False
        plain = state.trials[-1].efficiency > GOOD_EFFICIENCY / 6 and len(state.trials) <= _PLAIN_ROUNDS + 1
        plain = plain and not (insist or state.chained)
        if not plain and allowance.left >= 2 * (_SWEEPS + 1) * state.cloud:
            _fit_to_chains(state, rng)
        else:
            _fit_to_pilots(state)
        if allowance.left < state.cloud:
            return False
        state.try_out(rng)
        insist = False
        if not plain and _idle_rounds(state):
            state.cloud = int(min(_GROWTH * state.cloud, _MOST_GROWTH * least_cloud, allowance.left / 8))
            state.cloud = max(state.cloud, least_cloud)
        last = state.trials[-1]
        state.evaluator.report(f"limit: improved the proposal, to {last.efficiency:.0%} effective draws")
    if len(state.trials) > first and not state.chained:
        _fit_to_pilots(state)
    last, best = state.trials[-1], max(state.trials[first - 1 :], key=lambda trial: trial.efficiency)
    if best.efficiency > 2 * last.efficiency and best.log_evidence > last.log_evidence - _SLACK_NATS:
        state.core = Mixture.blend([(2.0, best.core), (1.0, last.core)])
    return True


def _is_settled(state: Adaptation, rounds: int) -> bool:
    efficiency = state.trials[-1].efficiency
    if state.chained and state.is_lengthening and any(state.core.bends):
        return rounds >= _MOST_ROUNDS
    if state.chained:
        explained = not state.rise(3 if state.shortfall else 1)
    else:
        fitted = state.is_gaussian or len(state.trials) > _PLAIN_ROUNDS
        explained = fitted and (not state.shortfall or not state.rise(1))
    # The longer it has taken, the less there is to gain by going on.
    if explained and efficiency >= GOOD_EFFICIENCY / (1 + rounds / 6):
        return True
    return rounds >= _MOST_ROUNDS or min(_idle_rounds(state), rounds) >= _PATIENCE


def _idle_rounds(state: Adaptation) -> int:
    """How many rounds have gone by since one raised the evidence or the efficiency."""
    evidence, efficiency, idle = -math.inf, 0.0, 0
    for trial in state.trials:
        if trial.log_evidence > evidence + 1.5 * trial.error:
            evidence, efficiency, idle = trial.log_evidence, trial.efficiency, 0
        elif trial.efficiency > 1.2 * efficiency:
            efficiency, idle = trial.efficiency, 0
        else:
            idle += 1
    return idle


def weighted_draws(state: Adaptation) -> tuple[Particles, Floats]:
    """The last pilots as one sample, each counting by its effective draws; and their log weights."""
    parts = []
    for pilot in state.pilots:
        log_weights = clipped(pilot.log_weights, math.sqrt(len(pilot.scores)) / 5)
        if worth := effective_count(log_weights):
            parts.append(log_weights - np.logaddexp.reduce(log_weights) + math.log(worth))
        else:
            parts.append(log_weights)
    latent = np.concatenate([pilot.latent for pilot in state.pilots])
    return Particles(latent, np.concatenate([pilot.scores for pilot in state.pilots])), np.concatenate(parts)


def _fit_to_pilots(state: Adaptation) -> None:
    draws, log_weights = weighted_draws(state)
    if count := effective_count(log_weights):
        state.core = reshape(state.core, draws.latent, normalised(log_weights), count)


def _fit_to_chains(state: Adaptation, rng: np.random.Generator) -> None:
    """Weights that are too uneven to fit to still show where to start Markov chains."""
    particles, visited, evaluator = _recruit(state, rng), [], state.evaluator
    guide = Mixture.blend(
        [(0.5, state.core), (0.15, state.core.widened(1.5)), (0.35, state.core.stretched(_STRETCH))]
    )
    for _ in range(_SWEEPS):
        particles = sweep(evaluator.scores, particles, guide, evaluator.model.errors.log_likelihood, rng)
        visited.append(particles.latent)
    points, repeats = np.unique(np.concatenate(visited), axis=0, return_counts=True)
    weights, components = repeats / repeats.sum(), len(state.core.shares)
    splits = min(max(components // 3, 1), _MOST_SPLIT_COMPONENTS - components) * bool(_idle_rounds(state))
    state.core = reshape(state.core, points, weights, 0.7 / float(weights @ weights), max(splits, 0))
    state.particles, state.chained = particles, True


def _recruit(state: Adaptation, rng: np.random.Generator) -> Particles:
    """Half from the chains so far, and half from the last pilot, which leans to what is ill covered."""
    pilot, old = state.pilots[-1], state.particles
    log_weights = clipped(pilot.log_weights, math.sqrt(len(pilot.scores)) / 2)
    if old is None:
        draws, log_weights = weighted_draws(state)
        chosen = resample(log_weights, state.cloud, rng)
        return Particles(draws.latent[chosen], draws.scores[chosen])
    kept = resample(np.zeros(len(old.scores)), state.cloud, rng)
    latent, scores = old.latent[kept], old.scores[kept]
    if count := min(state.cloud // 2, int(10 * effective_count(log_weights))):
        chosen = resample(log_weights, count, rng)
        latent[:count], scores[:count] = pilot.latent[chosen], pilot.scores[chosen]
    return Particles(latent, scores, step=old.step)
