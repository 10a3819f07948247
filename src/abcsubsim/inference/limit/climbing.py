"""The second start: Levenberg-Marquardt from many points at once, up to the peaks of the posterior."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.inference.models.model import MAX_BATCH_VALUES, Model
from abcsubsim.inference.numerics.mixture import Mixture, log_prior
from abcsubsim.inference.numerics.weights import normalised
from abcsubsim.inference.simulation.evaluator import Evaluator

_MAX_ITERATIONS = 60
_BUDGET_SHARE = 0.4
# Each iteration tries these multiples of a start's damping side by side.
_DAMPING_TRIALS = np.array([0.01, 0.1, 1.0, 10.0])
_MAX_STRIDE = 1.5
_SETTLED_NATS = 0.01
# A peak with less evidence than the best by this much holds no mass worth sampling.
_NEGLIGIBLE_NATS = 12.0


@dataclass(frozen=True)
class Peak:
    latent: Floats
    log_posterior: float
    """ln(likelihood × prior) in latent space."""
    precision: Floats
    """The Gauss-Newton Hessian of its negative."""

    @property
    def log_evidence(self) -> float:
        """Laplace's approximation."""
        return self.log_posterior + 0.5 * (
            len(self.latent) * math.log(2 * math.pi) - np.linalg.slogdet(self.precision)[1]
        )


def climb(evaluator: Evaluator[Model], starts: Floats) -> list[Peak]:
    """The distinct peaks that matter, the greatest evidence first. Empty if the budget allows no step."""
    count, dimension = starts.shape
    if evaluator.budget.refusal(count * (dimension + 2 + len(_DAMPING_TRIALS)), _BUDGET_SHARE):
        return []
    points = starts.copy()
    heights = _log_posterior(evaluator, points)
    precisions = np.tile(np.eye(dimension) * 1e6, (count, 1, 1))
    damping, stalls = np.full(count, 1e-2), np.where(np.isfinite(heights), 0, 99)
    for iteration in range(_MAX_ITERATIONS):
        active = np.flatnonzero(stalls < 3)
        cost = len(active) * (dimension + 1 + len(_DAMPING_TRIALS))
        if not len(active) or (iteration and evaluator.budget.refusal(cost, _BUDGET_SHARE)):
            break
        precisions[active], slopes = _local_models(evaluator, points[active], precisions[active])
        trials = points[active, None] + _strides(precisions[active], slopes, damping[active])
        trial_heights = _log_posterior(evaluator, trials.reshape(-1, dimension)).reshape(len(active), -1)
        best = trial_heights.argmax(axis=1)
        gain = trial_heights.max(axis=1) - heights[active]
        rose = gain > 0
        points[active[rose]] = trials[rose, best[rose]]
        heights[active[rose]] += gain[rose]
        damping[active] = np.clip(damping[active] * np.where(rose, _DAMPING_TRIALS[best], 1e3), 1e-10, 1e6)
        # A start that gains too slowly ever to catch up with the leader is given up.
        behind = (heights.max() - _NEGLIGIBLE_NATS - heights[active]) / (5 * _MAX_ITERATIONS)
        stalls[active] = np.where(gain < np.maximum(_SETTLED_NATS, behind), stalls[active] + 1, 0)
        stalls[_duplicates(points, heights, precisions)] = 99
        if evaluator.checkpoint:
            evaluator.checkpoint.save()
    kept = np.isfinite(heights) & ~_duplicates(points, heights, precisions)
    peaks = [Peak(points[row], float(heights[row]), precisions[row]) for row in np.flatnonzero(kept)]
    peaks.sort(key=lambda peak: -peak.log_evidence)
    peaks = [peak for peak in peaks if peak.log_evidence > peaks[0].log_evidence - _NEGLIGIBLE_NATS]
    evaluator.report(f"limit: climbed to {len(peaks)} peak{'s' * (len(peaks) != 1)}")
    return peaks


def mixture_of(peaks: Sequence[Peak]) -> Mixture:
    """Lesser peaks get more than their due, since Laplace's approximation may underrate them."""
    shares = normalised(0.5 * np.array([peak.log_evidence for peak in peaks]))
    # The inverse of the reversed precision's Cholesky factor is one of the covariance, and never fails.
    reversed_factors = np.linalg.cholesky(np.array([peak.precision[::-1, ::-1] for peak in peaks]))
    factors = np.linalg.inv(reversed_factors).transpose(0, 2, 1)[:, ::-1, ::-1]
    return Mixture(shares, np.array([peak.latent for peak in peaks]), factors)


def _log_posterior(evaluator: Evaluator[Model], points: Floats) -> Floats:
    return evaluator.model.errors.log_likelihood(evaluator.scores(points)) + log_prior(points)


def _duplicates(points: Floats, heights: Floats, precisions: Floats) -> np.ndarray:
    """Which points lie within one standard deviation of a higher one."""
    offsets = points[None] - points[:, None]
    near = np.einsum("abi,abi->ab", offsets @ precisions, offsets) < 1
    rank = np.argsort(np.argsort(-heights, kind="stable"))
    return (near & (rank[:, None] < rank[None])).any(axis=0)


def _strides(precisions: Floats, slopes: Floats, damping: Floats) -> Floats:
    """(starts, trials, dimension)"""
    identity = np.eye(slopes.shape[1])
    diagonals = (precisions * identity)[:, None]
    damped = precisions[:, None] + np.outer(damping, _DAMPING_TRIALS)[:, :, None, None] * diagonals
    strides = np.linalg.solve(damped, slopes[:, None, :, None])[..., 0]
    return strides / np.maximum(np.linalg.norm(strides, axis=2, keepdims=True) / _MAX_STRIDE, 1)


def _local_models(evaluator: Evaluator[Model], points: Floats, precisions: Floats) -> tuple[Floats, Floats]:
    """The precision and the slope of the log posterior, by differences sized from the last precision."""
    dimension = points.shape[1]
    nudges = 0.03 / np.sqrt(np.diagonal(precisions, axis1=1, axis2=2))
    task = partial(_residual_products, evaluator.model)
    products = evaluator.evaluate("products", task, np.hstack([points, nudges]), unit=dimension + 1)
    products = products.reshape(-1, dimension + 1, dimension + 1)
    information = products[:, 1:, 1:]
    return information + np.eye(dimension) * (1 + 1e-12 * information), -products[:, 0, 1:] - points


def _residual_products(model: Model, rows: Floats) -> Floats:
    """For each (point, nudges): the Gram matrix of the residuals and their derivatives, in units of σ̂."""
    dimension = model.dimension
    at_once = max(MAX_BATCH_VALUES // (4 * model.data.size * (dimension + 1)), 1)
    products = []
    for first in range(0, len(rows), at_once):
        points, nudges = np.hsplit(rows[first : first + at_once], 2)
        stencil = (points[:, None] + np.eye(dimension + 1, dimension, -1) * nudges[:, None]).reshape(
            -1, dimension
        )
        batches = (stencil[row : row + model.batch_size] for row in range(0, len(stencil), model.batch_size))
        columns = np.concatenate([model.whitened_residuals(batch) for batch in batches])
        columns = columns.reshape(len(points), dimension + 1, -1)
        with np.errstate(all="ignore"):
            columns[:, 1:] -= columns[:, :1]
            columns[:, 1:] /= nudges[:, :, None]
            gram = np.array([block @ block.T for block in columns])
            gram *= model.data_count / gram[:, :1, :1]
        products.append(
            np.where(np.isfinite(gram), gram, 0.0)
        )  # A failed neighbour leaves its direction flat.
    return np.concatenate(products)
