"""Draws for the posterior at a lower count: adaptive multiple importance sampling, from the ladder on.

The count that will be applied is that of the best model, which a run does not know. A model that can compete
with the best has much the same count, so the draws aim at its own, and at a few times more and less.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.inference.models.model import Model
from abcsubsim.inference.numerics.fitting import fit_mixture
from abcsubsim.inference.numerics.mixture import Mixture, log_prior
from abcsubsim.inference.numerics.weights import effective_count, normalised
from abcsubsim.inference.robust.reweighting import log_likelihood, log_likelihood_near_mode
from abcsubsim.inference.robust.worth import Draws, Worth
from abcsubsim.inference.simulation.evaluator import Evaluator

_ENOUGH = 600
_MOST_ROUNDS, _MOST_COMPONENTS = 10, 5
_LEAST_BATCH, _BATCH_A_DIMENSION, _POINTS_A_DIMENSION = 600, 120, 15
_SPREAD = 3.0
_MOST_FITTED = 1000


@runtime_checkable
class OfEvents(Protocol):
    """A model class that may be fitted to several events, each with an error level of its own."""

    def events_alone(self) -> Sequence[Model]:
        """For each of several, the model with that one's data only."""

    def event_scores(self, latent: Floats) -> Floats:
        """(draws, events)"""

    def joined(self, event_scores: Floats) -> Floats:
        """The scores that those amount to."""


@dataclass
class Pool:
    """Draws from several proposals, weighed as if from their mixture."""

    latent: Floats
    misfits: Floats
    """(draws,), or (draws, events)."""
    proposals: list[tuple[int, Mixture]]
    log_total: Floats
    """ln Σ count × density over the proposals, at each draw."""

    @staticmethod
    def empty(dimension: int) -> "Pool":
        return Pool(np.empty((0, dimension)), np.empty(0), [], np.empty(0))

    @property
    def log_weights(self) -> Floats:
        return log_prior(self.latent) - self.log_total + np.log(max(len(self.latent), 1))

    def add(self, latent: Floats, misfits: Floats, proposal: Mixture) -> None:
        old = self.log_total
        if len(old):
            old = np.logaddexp(old, np.log(len(latent)) + proposal.log_density(self.latent))
        self.proposals.append((len(latent), proposal))
        new = np.logaddexp.reduce(
            [np.log(count) + each.log_density(latent) for count, each in self.proposals]
        )
        self.latent = np.vstack([self.latent, latent])
        self.misfits = np.concatenate([self.misfits, misfits]) if len(old) else misfits
        self.log_total = np.append(old, new)

    def draws(self, model: Model) -> Draws:
        log_weights = self.log_weights - np.log(model.prior_share.value)
        samples = model.parameters(self.latent)
        if self.misfits.ndim > 1 and isinstance(model, OfEvents):
            misfits = model.joined(self.misfits)
            return Draws(
                samples=samples, misfits=misfits, log_weights=log_weights, event_misfits=self.misfits
            )
        return Draws(samples=samples, misfits=self.misfits, log_weights=log_weights)


def misfits_of(evaluator: Evaluator[Model], latent: Floats, worth: Worth) -> Floats:
    if worth.events and isinstance(evaluator.model, OfEvents):
        return evaluator.evaluate("event scores", evaluator.model.event_scores, latent, unit=1)
    return evaluator.scores(latent)


def cover(
    evaluator: Evaluator[Model], pool: Pool, worth: Worth, mode: Mixture, rng: np.random.Generator
) -> None:
    """Add draws until the posterior at the run's own count is well covered. `mode` is a first guess at it."""
    budget, dimension = evaluator.budget, evaluator.model.dimension
    for done in range(_MOST_ROUNDS):
        left = budget.max_simulations - budget.simulations
        batch = int(min(max(_LEAST_BATCH, _BATCH_A_DIMENSION * dimension), max(left // 2, min(left, 100))))
        targets = _targets(pool, worth)
        if batch < 10 or budget.refusal(batch) or (done and min(map(effective_count, targets[:2])) > _ENOUGH):
            break
        fits = [_fit(pool.latent, target, rng) for target in targets if np.isfinite(target).sum() > dimension]
        guesses = [] if done and fits else [mode, mode.widened(2.0)]
        proposal = Mixture.blend([(1.0, part) for part in (*fits, *guesses)])
        latent = proposal.sample(batch, rng)
        pool.add(latent, misfits_of(evaluator, latent, worth), proposal)
    evaluator.report(f"sampled the posterior at an effective count of {worth.count:.0f}")


def _targets(pool: Pool, worth: Worth) -> list[Floats]:
    if not len(base := pool.log_weights):
        return [base] * 2
    return [
        base + log_likelihood_near_mode(pool.misfits, worth, worth.posterior_counts),
        *(
            base + log_likelihood(pool.misfits, worth, worth.count * each)
            for each in (1, _SPREAD, 1 / _SPREAD)
        ),
    ]


def _fit(latent: Floats, log_weights: Floats, rng: np.random.Generator) -> Mixture:
    """Where a few weights carry all, the largest are levelled, so that the fit has enough points."""
    least = _POINTS_A_DIMENSION * latent.shape[1]
    rows = np.argsort(-log_weights, kind="stable")[: min(np.isfinite(log_weights).sum(), 4 * _MOST_FITTED)]
    heaviest = log_weights[rows]
    if effective_count(heaviest) < least:
        heaviest = np.minimum(heaviest, heaviest[min(least // 3, len(rows) - 1)])
    chosen, times = np.unique(rng.choice(rows, _MOST_FITTED, p=normalised(heaviest)), return_counts=True)
    components = int(np.clip(effective_count(heaviest) / least, 1, _MOST_COMPONENTS))
    return fit_mixture(latent[chosen], times * 1.0, components, rng)
