"""Where a climb ends, and the Student-t distribution that stands for the posterior there."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from abcsubsim.arrays import Floats, Integers
from abcsubsim.inference.numerics.mixture import Mixture
from abcsubsim.inference.numerics.weights import normalised

# A peak with less evidence than the best by this much holds no mass worth sampling.
NEGLIGIBLE_NATS = 12.0
# Points within two standard deviations of a peak belong to it.
_SAME_PEAK = 4.0


@dataclass(frozen=True, eq=False)
class Peak:
    latent: Floats
    score: float
    log_posterior: float
    """ln(likelihood × prior) in latent space."""
    precision: Floats
    log_evidence: float
    """Laplace's approximation."""
    is_summit: bool = True
    """False for a climb that stalled on a slope, or that ended beside a higher one on its ridge."""
    visits: int = 1
    """How many climbs ended here."""

    def permuted(self, order: Integers) -> "Peak":
        return replace(self, latent=self.latent[order], precision=self.precision[np.ix_(order, order)])


def owners(
    points: Floats, heights: Floats, tops: Floats, top_heights: Floats, precisions: Floats
) -> Integers:
    """For each point, the first of the tops that is near it and higher; −1 if there is none."""
    if not len(tops):
        return np.full(len(points), -1)
    offsets = points[None] - tops[:, None]
    near = np.einsum("abi,abi->ab", offsets @ precisions, offsets) < _SAME_PEAK
    near &= top_heights[:, None] > heights[None]
    return np.where(near.any(axis=0), near.argmax(axis=0), -1)


def stacked(peaks: Sequence[Peak]) -> tuple[Floats, Floats, Floats]:
    """The last three arguments of `owners`."""
    return (
        np.array([peak.latent for peak in peaks]),
        np.array([peak.log_posterior for peak in peaks]),
        np.array([peak.precision for peak in peaks]),
    )


def merged(peaks: Sequence[Peak]) -> list[Peak]:
    """The distinct peaks, the greatest evidence first. Each takes over the visits of those that it hides."""
    if not peaks:
        return []
    peaks = sorted(peaks, key=lambda peak: -peak.log_posterior)
    tops, _, precisions = stacked(peaks)
    ranks = -np.arange(len(peaks), dtype=float)
    owner = owners(tops, ranks, tops, ranks, precisions)
    visits = [peak.visits for peak in peaks]
    for row in np.flatnonzero(owner >= 0)[::-1]:
        visits[owner[row]] += visits[row]
    # Two climbs that end a fraction of a curved ridge's length apart are far off each other's tangent.
    rows = np.flatnonzero(owner < 0)
    spreads = np.sqrt(np.abs(np.diagonal(np.linalg.inv(precisions[rows]), axis1=1, axis2=2)))
    beside = (np.abs(tops[rows] - tops[rows, None]) < 0.5 * spreads[:, None]).all(axis=2)
    distinct = [
        replace(peaks[row], visits=visits[row], is_summit=peaks[row].is_summit and not shadowed)
        for row, shadowed in zip(rows, np.triu(beside, 1).sum(axis=0), strict=True)
    ]
    return sorted(distinct, key=lambda peak: -peak.log_evidence)


def weighty(peaks: Sequence[Peak]) -> list[Peak]:
    """Those of the merged peaks that may hold mass."""
    return [peak for peak in peaks if peak.log_evidence > peaks[0].log_evidence - NEGLIGIBLE_NATS]


def total_evidence(peaks: Sequence[Peak]) -> float:
    return float(np.logaddexp.reduce([peak.log_evidence for peak in peaks], initial=-np.inf))


def summits(peaks: Sequence[Peak]) -> list[Peak]:
    """The merged peaks that are modes of their own. The best counts even if every climb stalled."""
    found = [peak for peak in peaks if peak.is_summit]
    if peaks and peaks[0].log_evidence > total_evidence(found) + 1:
        return [peaks[0], *found]
    return found


def mixture_of(peaks: Sequence[Peak]) -> Mixture:
    """Lesser peaks get more than their due, since Laplace's approximation may underrate them."""
    log_evidences = np.array([peak.log_evidence for peak in peaks])
    shares = 0.7 * normalised(log_evidences) + 0.3 * normalised(0.5 * log_evidences)
    # The inverse of the reversed precision's Cholesky factor is one of the covariance, and never fails.
    reversed_factors = np.linalg.cholesky(np.array([peak.precision[::-1, ::-1] for peak in peaks]))
    factors = np.linalg.inv(reversed_factors).transpose(0, 2, 1)[:, ::-1, ::-1]
    return Mixture(shares, np.array([peak.latent for peak in peaks]), factors)
