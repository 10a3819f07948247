"""Draws for the posterior at a lower count: adaptive multiple importance sampling, from the ladder on.

The count that will be applied is that of the best model, which a run does not know. A model that can compete
with the best has much the same count, so the draws aim at its own, and at a few times more and less.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol, runtime_checkable

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.inference.models.model import Model
from abcsubsim.inference.numerics.fitting import fit_mixture
from abcsubsim.inference.numerics.mixture import Mixture, log_prior
from abcsubsim.inference.numerics.weights import effective_count, normalised
from abcsubsim.inference.robust.chains import Chains
from abcsubsim.inference.robust.reweighting import log_likelihood, log_likelihood_near_mode
from abcsubsim.inference.robust.worth import Draws, Worth
from abcsubsim.inference.simulation.evaluator import Evaluator

_ENOUGH = 600
FEW_DIMENSIONS = 5
"""Up to here, importance sampling alone finds all of the posterior."""
_FIRST_ROUNDS, _MOST_ROUNDS, _MOST_COMPONENTS = 3, 10, 5
# The simulations that each chain usually takes in all, and those of them that are kept after a pass.
_CHAIN_LENGTH, _BATCH_A_CHAIN = 130, 12
_MOST_CHAINS, _PASSES, _ROUNDS_A_PASS = 1000, 3, 3
# Where chains are needed, evidences scatter between seeds by about this much more than their weights say.
_CHAINED_NATS = 0.2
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
    doubt: float | None = None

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
        draws = Draws(samples=samples, misfits=self.misfits, log_weights=log_weights, doubt=self.doubt)
        if self.misfits.ndim > 1 and isinstance(model, OfEvents):
            return replace(draws, misfits=model.joined(self.misfits), event_misfits=self.misfits)
        return draws


def misfits_of(evaluator: Evaluator[Model], latent: Floats, worth: Worth) -> Floats:
    if worth.events and isinstance(evaluator.model, OfEvents):
        return evaluator.evaluate("event scores", evaluator.model.event_scores, latent, unit=1)
    return evaluator.scores(latent)


def cover(
    evaluator: Evaluator[Model], pool: Pool, worth: Worth, mode: Mixture, rng: np.random.Generator
) -> None:
    """Add draws until the posterior at the run's own count is well covered. `mode` is a first guess at it."""
    has_ladder, dimension = len(pool.latent) > 0, evaluator.model.dimension
    _adapt(evaluator, pool, worth, [mode, mode.widened(2.0)], _FIRST_ROUNDS, rng)
    if dimension > FEW_DIMENSIONS and not (has_ladder and _is_covered(pool, worth)):
        chains = int(min(50 * dimension, _MOST_CHAINS, evaluator.budget.left / _CHAIN_LENGTH))
        if chains >= _POINTS_A_DIMENSION * dimension and not evaluator.budget.refusal(chains):
            _add_from_chains(evaluator, pool, worth, chains, rng)
    if not pool.doubt:
        _adapt(evaluator, pool, worth, [], _MOST_ROUNDS - _FIRST_ROUNDS, rng)
    evaluator.report(f"sampled the posterior at an effective count of {worth.count:.0f}")


def _is_covered(pool: Pool, worth: Worth) -> bool:
    return len(pool.latent) > 0 and min(map(effective_count, _targets(pool, worth)[:2])) > _ENOUGH


def _adapt(
    evaluator: Evaluator[Model],
    pool: Pool,
    worth: Worth,
    guesses: list[Mixture],
    rounds: int,
    rng: np.random.Generator,
) -> None:
    """Draw from mixtures fitted to the pool, and at first from the `guesses` too."""
    budget, dimension = evaluator.budget, evaluator.model.dimension
    for _ in range(rounds):
        batch = int(
            min(
                max(_LEAST_BATCH, _BATCH_A_DIMENSION * dimension),
                max(budget.left // 2, min(budget.left, 100)),
            )
        )
        if batch < 10 or budget.refusal(batch) or (not guesses and _is_covered(pool, worth)):
            return
        targets = _targets(pool, worth)
        fits = [_fit(pool.latent, target, rng) for target in targets if np.isfinite(target).sum() > dimension]
        if not (parts := fits + guesses):
            return
        _draw(evaluator, pool, worth, Mixture.blend([(1.0, part) for part in parts]), batch, rng)
        guesses = [] if fits else guesses[:1]


def _draw(
    evaluator: Evaluator[Model],
    pool: Pool,
    worth: Worth,
    proposal: Mixture,
    count: int,
    rng: np.random.Generator,
) -> None:
    latent = proposal.sample(count, rng)
    pool.add(latent, misfits_of(evaluator, latent, worth), proposal)


def _add_from_chains(
    evaluator: Evaluator[Model], pool: Pool, worth: Worth, count: int, rng: np.random.Generator
) -> None:
    def scored(misfits: Floats) -> Floats:
        return -log_likelihood_near_mode(misfits, worth, worth.counts)

    budget = evaluator.budget
    chains = Chains(evaluator, lambda latent: scored(misfits_of(evaluator, latent, worth)), count, rng)
    if not chains.temper_to(1.0, budget.allowance(0.6)):
        return
    for _ in range(_PASSES):
        if np.isfinite(target := _targets(pool, worth)[1]).sum() <= evaluator.model.dimension:
            return
        chains.recruit(pool.latent, scored(pool.misfits), pool.log_weights)
        chains.settle(_ROUNDS_A_PASS, budget.allowance(0.7), _fit(pool.latent, target, rng))
        if budget.refusal(batch := int(min(_BATCH_A_CHAIN * count, budget.left))) or batch < count:
            return
        _draw(evaluator, pool, worth, chains.proposal, batch, rng)
        pool.doubt = _CHAINED_NATS
        if effective_count(_targets(pool, worth)[1]) > _ENOUGH or budget.left < _BATCH_A_CHAIN * count:
            return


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
