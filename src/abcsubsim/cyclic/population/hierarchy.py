"""The distribution behind the specimens' posteriors: a multivariate random-effects model.

In the normal scores z of the prior that all specimens share, specimen i has zᵢ ~ N(μ, Σ), and its data a
Gaussian likelihood, which is read off its own posterior. So no law is simulated again. μ has the prior of
one specimen. Σ has that of Huang and Wand (2013), Bayesian Analysis 8, 439: each standard deviation is
half-t, and each correlation uniform.

Every conditional is then known exactly, so they are drawn in turn. Where the scatter is smaller than the
errors that mixes slowly, so the spreads are also drawn given the standardised scores (Yu and Meng, 2011,
J. Comput. Graph. Stat. 20, 531).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from abcsubsim.arrays import Floats

# The degrees of freedom that make a correlation uniform. The half-t has the scale of the prior, 1.
_FREEDOM = 2
_CHAINS, _WARM_UP, _KEPT = 8, 150, 350
# No likelihood is taken to peak further out in the prior than this, unless it halves the variance.
_REACH = 3.0


@dataclass(frozen=True)
class Hierarchy:
    centres: Floats
    """Posterior draws of μ, in random order."""
    covariances: Floats
    """Of Σ."""

    @property
    def spreads(self) -> Floats:
        return np.sqrt(np.einsum("kii->ki", self.covariances))

    @property
    def correlations(self) -> Floats:
        return self.covariances / self.spreads[:, :, None] / self.spreads[:, None, :]

    def new_specimens(self, rng: np.random.Generator) -> Floats:
        """One for each draw."""
        noise = rng.standard_normal(self.centres.shape)
        return self.centres + _times(np.linalg.cholesky(self.covariances), noise)


def likelihood_of(scores: Floats) -> tuple[Floats, Floats]:
    """P and h of exp(h·z − z·Pz/2), from draws of a posterior under the standard normal prior."""
    variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(scores.T)))
    means = scores.mean(axis=0) @ axes
    # A posterior that is shifted but no narrower would be a likelihood that rises for ever.
    variances = np.clip(variances, 1e-14, np.maximum(1 - np.abs(means) / _REACH, 0.5))
    return (axes * (1 / variances - 1)) @ axes.T, axes @ (means / variances)


def infer(likelihoods: Sequence[tuple[Floats, Floats]], rng: np.random.Generator) -> Hierarchy:
    precisions, shifts = (np.array(each) for each in zip(*likelihoods, strict=True))
    count, dimension = shifts.shape
    identity, kept = np.eye(dimension), []
    scales = np.abs(rng.standard_normal((_CHAINS, dimension)))
    covariance = scales[:, :, None] ** 2 * identity
    for sweep in range(_WARM_UP + _KEPT):
        # μ given Σ, with the specimens integrated out; and then the specimens.
        damping = np.linalg.inv(identity + precisions @ covariance[:, None])
        centre = _gaussian(
            identity + (damping @ precisions).sum(axis=1), _times(damping, shifts).sum(axis=1), rng
        )
        pulls = shifts - _times(precisions, centre[:, None])
        offsets = _gaussian(precisions + np.linalg.inv(covariance)[:, None], pulls, rng)

        # Σ given the specimens, and the scales of its prior given Σ.
        scatter = offsets.mT @ offsets + 2 * _FREEDOM * scales[:, :, None] ** 2 * identity
        inverse = _wishart(_FREEDOM + dimension - 1 + count, scatter, rng)
        rates = _FREEDOM * np.einsum("kii->ki", inverse) + 1
        scales = np.sqrt(rng.gamma((_FREEDOM + dimension) / 2, 1 / rates))

        # The scales again, which stretch Σ and the specimens together.
        standard = offsets / scales[:, None]
        information = np.einsum("kni,nij,knj->kij", standard, precisions, standard) + 2 * identity
        stretch = _gaussian(information, np.sum(standard * pulls, axis=1), rng) / scales
        covariance = np.linalg.inv(inverse) * stretch[:, :, None] * stretch[:, None, :]
        scales = np.abs(scales * stretch)
        kept += [(centre, covariance)] * (sweep >= _WARM_UP)
    order = rng.permutation(_CHAINS * _KEPT)
    return Hierarchy(*(np.concatenate(each)[order] for each in zip(*kept, strict=True)))


def _times(matrices: Floats, vectors: Floats) -> Floats:
    return (matrices @ vectors[..., None])[..., 0]


def _gaussian(precision: Floats, shift: Floats, rng: np.random.Generator) -> Floats:
    """A draw from the density in proportion to exp(shift·z − z·precision·z/2)."""
    noise = _times(np.linalg.cholesky((precision + precision.mT) / 2), rng.standard_normal(shift.shape))
    return np.linalg.solve(precision, (shift + noise)[..., None])[..., 0]


def _wishart(freedom: int, inverse_scale: Floats, rng: np.random.Generator) -> Floats:
    """One for each chain, which SciPy's does not give."""
    noise = rng.standard_normal((*inverse_scale.shape[:2], freedom))
    factor = np.linalg.solve(np.linalg.cholesky(inverse_scale).mT, noise)
    return factor @ factor.mT
