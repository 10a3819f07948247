"""Mixtures of Student-t distributions in latent space: the proposals of the fitted move and of the limit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from abcsubsim.arrays import Floats, Integers

# Tails heavier than the prior's keep importance weights bounded.
DEGREES = 8.0
_BLOCK_VALUES = 100_000


def log_prior(latent: Floats) -> Floats:
    return -0.5 * (np.einsum("ij,ij->i", latent, latent) + latent.shape[1] * math.log(2 * math.pi))


@dataclass(frozen=True, eq=False)
class Mixture:
    shares: Floats
    """(components,), summing to 1."""
    centres: Floats
    """(components, dimension)"""
    factors: Floats
    """(components, dimension, dimension): lower Cholesky factors of the scale matrices."""

    @staticmethod
    def like_prior(dimension: int) -> "Mixture":
        return Mixture(np.ones(1), np.zeros((1, dimension)), np.eye(dimension)[None])

    @staticmethod
    def blend(parts: Sequence[tuple[float, "Mixture"]]) -> "Mixture":
        shares = np.concatenate([weight * part.shares for weight, part in parts])
        centres = np.concatenate([part.centres for _, part in parts])
        return Mixture(shares / shares.sum(), centres, np.concatenate([part.factors for _, part in parts]))

    def widened(self, factor: float) -> "Mixture":
        return Mixture(self.shares, self.centres, factor * self.factors)

    def flattened(self, power: float) -> "Mixture":
        """What a posterior of this shape would be with its likelihood raised to a power below 1.

        Unlike `widened`, it leaves alone the directions that only the prior constrains.
        """
        axes, widths, _ = np.linalg.svd(self.factors)
        widths = widths / np.sqrt(power + (1 - power) * widths**2)
        # QR gives the Cholesky factor without squaring the condition number.
        upper = np.linalg.qr((axes * widths[:, None]).transpose(0, 2, 1)).R
        signs = np.sign(np.diagonal(upper, axis1=1, axis2=2))
        return Mixture(self.shares, self.centres, upper.transpose(0, 2, 1) * signs[:, None])

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        chosen = rng.choice(len(self.shares), count, p=self.shares)
        radii = np.sqrt(DEGREES / rng.chisquare(DEGREES, count))
        return self.centres[chosen] + self._shaped_noise(chosen, radii, rng)

    def log_density(self, points: Floats) -> Floats:
        rows = max(_BLOCK_VALUES // max(self.centres.size, 1), 16)
        blocks = (points[start : start + rows] for start in range(0, len(points), rows))
        return np.concatenate([self.responsibilities(self.squared_radii(block))[1] for block in blocks])

    def wander(self, points: Floats, steps: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """A Crank-Nicolson step from each point, which is reversible for this mixture.

        A step of 1 forgets the point and a small one stays near it. Also gives ln q(point) − ln q(candidate),
        the proposal's part in a Metropolis-Hastings ratio.
        """
        squared = self.squared_radii(points)
        responsibilities, log_density = self.responsibilities(squared)
        chosen = (responsibilities.cumsum(axis=0)[:-1] < rng.random(len(points))).sum(axis=0)
        own = squared[chosen, np.arange(len(points))]
        radii = np.sqrt((DEGREES + own) / rng.chisquare(DEGREES + points.shape[1], len(points)))
        centres = self.centres[chosen]
        kept = np.sqrt(1 - steps**2)[:, None] * (points - centres)
        candidates = centres + kept + self._shaped_noise(chosen, steps * radii, rng)
        return candidates, log_density - self.responsibilities(self.squared_radii(candidates))[1]

    def squared_radii(self, points: Floats) -> Floats:
        """(components, points): squared Mahalanobis distances."""
        white = self._whiteners @ (points.T[None] - self.centres[:, :, None])
        return np.einsum("kdn,kdn->kn", white, white)

    def responsibilities(self, squared_radii: Floats) -> tuple[Floats, Floats]:
        """Each component's share of the density at each point, and the log density."""
        power = (DEGREES + self.centres.shape[1]) / 2
        terms = self._log_peaks[:, None] - power * np.log(1 + squared_radii / DEGREES)
        peak = terms.max(axis=0)
        shares = np.exp(terms - peak)
        total = shares.sum(axis=0)
        return shares / total, peak + np.log(total)

    def _shaped_noise(self, chosen: Integers, sizes: Floats, rng: np.random.Generator) -> Floats:
        noise = sizes[:, None] * rng.standard_normal((len(chosen), self.centres.shape[1]))
        if len(self.shares) == 1:
            return noise @ self.factors[0].T
        for component in np.unique(chosen):
            rows = chosen == component
            noise[rows] = noise[rows] @ self.factors[component].T
        return noise

    @cached_property
    def _whiteners(self) -> Floats:
        return np.linalg.inv(self.factors)

    @cached_property
    def _log_peaks(self) -> Floats:
        half = self.centres.shape[1] / 2
        constant = (
            math.lgamma(DEGREES / 2 + half) - math.lgamma(DEGREES / 2) - half * math.log(DEGREES * math.pi)
        )
        log_volumes = np.log(np.diagonal(self.factors, axis1=1, axis2=2)).sum(axis=1)
        return np.log(self.shares) + constant - log_volumes
