"""Where a local search ends, with Laplace's approximation to the posterior there.

See Tierney and Kadane (1986), J. Am. Stat. Assoc. 81, 82. A proposal takes its shape.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from abcsubsim.arrays import Floats, Integers
from abcsubsim.inference.models.model import Model
from abcsubsim.inference.numerics.mixture import Mixture, log_prior
from abcsubsim.inference.numerics.weights import normalised
from abcsubsim.inference.search.jacobian import likelihood_slope, softening

# A mode with less evidence than the best by this much holds no mass worth sampling.
NEGLIGIBLE_NATS = 12.0
# Points within two standard deviations of a mode belong to it.
_SAME_MODE = 4.0


@dataclass(frozen=True, eq=False)
class Mode:
    latent: Floats
    score: float
    log_posterior: float
    """ln(likelihood × prior) in latent space."""
    precision: Floats
    log_evidence: float
    """Laplace's approximation."""
    converged: bool = True
    """False for a search that stalled on a slope, or that ended beside a higher one on its ridge."""
    visits: int = 1
    """How many searches ended here."""

    def permuted(self, order: Integers) -> "Mode":
        return replace(self, latent=self.latent[order], precision=self.precision[np.ix_(order, order)])


def laplace(
    model: Model, latent: Floats, score: float, precision: Floats, converged: bool, wall: Floats | None = None
) -> Mode:
    """`wall` is the log posterior's gradient, if a constraint stopped the search."""
    dimension = len(precision)
    log_posterior = float(model.errors.log_likelihood(np.array([score]))[0] + log_prior(latent[None])[0])
    informed = dimension - float(np.trace(np.linalg.inv(precision)))
    # Against a wall the posterior falls off with its slope, not with its curvature.
    if wall is not None:
        precision = precision + np.outer(wall, wall)
    log_volume = dimension * math.log(2 * math.pi) - np.linalg.slogdet(precision)[1]
    log_volume -= informed * math.log(softening(model, score, informed / 2))
    softer = softening(model, score, informed)
    precision = softer * precision + np.eye(dimension) * (1 - softer + 1e-12 * precision)
    return Mode(latent, score, log_posterior, precision, log_posterior + float(log_volume) / 2, converged)


def from_information(model: Model, latent: Floats, score: float, information: Floats) -> Mode:
    """`information` is Gauss-Newton's for a noise variance that is profiled out."""
    information = information * likelihood_slope(model, np.array([score]))[0] / model.data_count
    return laplace(model, latent, score, information + np.eye(len(latent)) * (1 + 1e-12 * information), True)


def owners(
    points: Floats, log_posteriors: Floats, tops: Floats, top_log_posteriors: Floats, precisions: Floats
) -> Integers:
    """For each point, the first of the tops that is near it and higher; −1 if there is none."""
    if not len(tops):
        return np.full(len(points), -1)
    offsets = points[None] - tops[:, None]
    near = np.einsum("abi,abi->ab", offsets @ precisions, offsets) < _SAME_MODE
    near &= top_log_posteriors[:, None] > log_posteriors[None]
    return np.where(near.any(axis=0), near.argmax(axis=0), -1)


def stacked(modes: Sequence[Mode]) -> tuple[Floats, Floats, Floats]:
    """The last three arguments of `owners`."""
    return (
        np.array([mode.latent for mode in modes]),
        np.array([mode.log_posterior for mode in modes]),
        np.array([mode.precision for mode in modes]),
    )


def merged(modes: Sequence[Mode]) -> list[Mode]:
    """The distinct modes, the greatest evidence first. Each takes over the visits of those that it hides."""
    if not modes:
        return []
    modes = sorted(modes, key=lambda mode: -mode.log_posterior)
    tops, _, precisions = stacked(modes)
    ranks = -np.arange(len(modes), dtype=float)
    owner = owners(tops, ranks, tops, ranks, precisions)
    visits = [mode.visits for mode in modes]
    for row in np.flatnonzero(owner >= 0)[::-1]:
        visits[owner[row]] += visits[row]
    # Two searches that end a fraction of a curved ridge's length apart are far off each other's tangent.
    rows = np.flatnonzero(owner < 0)
    spreads = np.sqrt(np.abs(np.diagonal(np.linalg.inv(precisions[rows]), axis1=1, axis2=2)))
    beside = (np.abs(tops[rows] - tops[rows, None]) < 0.5 * spreads[:, None]).all(axis=2)
    distinct = [
        replace(modes[row], visits=visits[row], converged=modes[row].converged and not shadowed)
        for row, shadowed in zip(rows, np.triu(beside, 1).sum(axis=0), strict=True)
    ]
    return sorted(distinct, key=lambda mode: -mode.log_evidence)


def weighty(modes: Sequence[Mode]) -> list[Mode]:
    """Those of the merged modes that may hold mass."""
    return [mode for mode in modes if mode.log_evidence > modes[0].log_evidence - NEGLIGIBLE_NATS]


def total_evidence(modes: Sequence[Mode]) -> float:
    return float(np.logaddexp.reduce([mode.log_evidence for mode in modes], initial=-np.inf))


def distinct_modes(modes: Sequence[Mode]) -> list[Mode]:
    """The merged modes that are modes of their own. The best counts even if every search stalled."""
    found = [mode for mode in modes if mode.converged]
    if modes and modes[0].log_evidence > total_evidence(found) + 1:
        return [modes[0], *found]
    return found


def lone_share(modes: Sequence[Mode]) -> float:
    """Of the mass in these merged modes: that in those which only one start reached."""
    distinct = distinct_modes(modes)
    once = [mode for mode in distinct if mode.visits == 1]
    return float(np.exp(total_evidence(once) - total_evidence(distinct))) if once else 0.0


def flattened(mode: Mode, information: Floats, log_likelihood: float) -> Mode:
    """The mode of another likelihood, which has this value and this curvature there."""
    precision = information + np.eye(len(information)) * (1 + 1e-12 * information)
    log_posterior = log_likelihood + float(log_prior(mode.latent[None])[0])
    widening = float(np.linalg.slogdet(mode.precision)[1] - np.linalg.slogdet(precision)[1]) / 2
    log_evidence = mode.log_evidence + log_posterior - mode.log_posterior + widening
    return replace(mode, precision=precision, log_posterior=log_posterior, log_evidence=log_evidence)


def as_seen_at(modes: Sequence[Mode], power: float, log_likelihoods: Floats) -> list[Mode]:
    """Under the likelihood to that power, which has these values at them."""
    return [
        flattened(mode, power * (mode.precision - np.eye(len(mode.latent))), float(value))
        for mode, value in zip(modes, log_likelihoods, strict=True)
    ]


def mixture_of(modes: Sequence[Mode]) -> Mixture:
    """Lesser modes get more than their due, since Laplace's approximation may underrate them."""
    log_evidences = np.array([mode.log_evidence for mode in modes])
    shares = 0.7 * normalised(log_evidences) + 0.3 * normalised(0.5 * log_evidences)
    # The inverse of the reversed precision's Cholesky factor is one of the covariance, and never fails.
    reversed_factors = np.linalg.cholesky(np.array([mode.precision[::-1, ::-1] for mode in modes]))
    factors = np.linalg.inv(reversed_factors).transpose(0, 2, 1)[:, ::-1, ::-1]
    return Mixture(shares, np.array([mode.latent for mode in modes]), factors)
