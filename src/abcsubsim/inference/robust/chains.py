"""Proposals for a robust posterior that the draws about its mode cannot reach, from Markov chains.

At a small count most of the mass may lie in broad regions that fit somewhat worse than the mode, and far from
it. Chains that are tempered from the prior meet those first.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.inference.limit.particles import Particles, sweep
from abcsubsim.inference.models.model import Model
from abcsubsim.inference.numerics.fitting import fit_mixture
from abcsubsim.inference.numerics.mixture import Mixture, log_prior
from abcsubsim.inference.numerics.weights import clipped, largest_power, normalised, resample
from abcsubsim.inference.simulation.evaluator import Allowance, Evaluator

_KEPT_SHARE = 0.35
_TEMPERING_SWEEPS, _SETTLING_SWEEPS = 4, 6
_TEMPERING_COMPONENTS, _SETTLED_COMPONENTS = 6, 12
_WIDER = 1.35


@dataclass
class Chains:
    """A particle's score is minus its log-likelihood, and their target is that likelihood to `power`."""

    evaluator: Evaluator[Model]
    score: Callable[[Floats], Floats]
    count: int
    rng: np.random.Generator
    power: float = 0.0
    mixture: Mixture | None = None
    particles: Particles = field(init=False)
    visited: Particles = field(init=False)
    """All that the last sweeps went through."""

    def __post_init__(self) -> None:
        latent = self.evaluator.model.draw_prior(2 * self.count, self.rng)
        finite = np.isfinite(scores := self.score(latent))
        self.particles = self.visited = Particles(latent[finite], scores[finite])

    @property
    def proposal(self) -> Mixture:
        assert self.mixture
        return Mixture.blend([(3.0, self.mixture), (1.0, self.mixture.widened(_WIDER))])

    def temper_to(self, power: float, allowance: Allowance) -> bool:
        """Whether it got there."""
        while self.power < power:
            if allowance.left < _TEMPERING_SWEEPS * self.count or len(self.visited.scores) < self.count / 2:
                return False
            rise = largest_power(-self.visited.scores, _KEPT_SHARE, power - self.power)
            self.power = power if rise == power - self.power else self.power + rise
            log_weights = -rise * self.visited.scores
            mixture = self._refit(log_weights, _TEMPERING_COMPONENTS)
            chosen = resample(log_weights, self.count, self.rng)
            latent, scores = self.visited.latent[chosen], self.visited.scores[chosen]
            self.particles = replace(self.particles, latent=latent, scores=scores)
            self._move(mixture, _TEMPERING_SWEEPS)
            self.evaluator.report(f"robust posterior: tempered to {self.power:.3f}")
        return True

    def recruit(self, latent: Floats, scores: Floats, log_base: Floats) -> None:
        """Give a third of the chains new starts, from draws whose ln(prior / proposal) is `log_base`."""
        log_weights = clipped(log_base - self.power * scores, len(scores) ** 0.5 / 2)
        if np.isfinite(log_weights.max()):
            chosen = resample(log_weights, self.count // 3, self.rng)
            places = self.rng.permutation(self.count)[: len(chosen)]
            self.particles.latent[places], self.particles.scores[places] = latent[chosen], scores[chosen]

    def settle(self, rounds: int, allowance: Allowance, guide: Mixture) -> None:
        """Chains fill each region, and importance sampling moves them between regions, `guide`'s included."""
        assert self.mixture
        self.mixture = Mixture.blend([(3.0, self.mixture), (1.0, guide)])
        for _ in range(rounds):
            if allowance.left < (_SETTLING_SWEEPS + 2) * self.count:
                return
            proposal = self.proposal
            latent = proposal.sample(2 * self.count, self.rng)
            self.recruit(latent, self.score(latent), log_prior(latent) - proposal.log_density(latent))
            self._move(proposal, _SETTLING_SWEEPS)
            self._refit(np.zeros(len(self.visited.scores)), _SETTLED_COMPONENTS)
            self.evaluator.report("robust posterior: improved the proposal")

    def _move(self, mixture: Mixture, sweeps: int) -> None:
        clouds = []
        for _ in range(sweeps):
            self.particles = sweep(
                self.score, self.particles, mixture, lambda each: -self.power * each, self.rng
            )
            clouds.append(self.particles)
        self.visited = Particles(
            np.vstack([each.latent for each in clouds]), np.concatenate([each.scores for each in clouds])
        )

    def _refit(self, log_weights: Floats, components: int) -> Mixture:
        _, first, same = np.unique(self.visited.latent[:, 0], return_index=True, return_inverse=True)
        weights = np.bincount(same, normalised(log_weights)).astype(float)
        self.mixture = fit_mixture(self.visited.latent[first], weights, components, self.rng, self.mixture)
        return self.mixture
