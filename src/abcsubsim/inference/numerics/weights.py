"""Importance weights, held as logarithms: their effective sample size, resampling and tail.

See Chopin and Papaspiliopoulos (2020), An Introduction to Sequential Monte Carlo, chapters 8 and 9.
"""

import math

import numpy as np

from abcsubsim.arrays import Floats, Integers


def log_mean(log_values: Floats, axis: int = 0) -> Floats:
    peak = np.max(log_values, axis=axis, keepdims=True)
    peak[~np.isfinite(peak)] = 0
    with np.errstate(divide="ignore"):
        return np.log(np.mean(np.exp(log_values - peak), axis=axis)) + peak.squeeze(axis)


def normalised(log_weights: Floats) -> Floats:
    weights = np.exp(log_weights - log_weights.max())
    return weights / weights.sum()


def effective_sample_size(log_weights: Floats) -> float:
    return 1 / float(np.sum(normalised(log_weights) ** 2)) if np.isfinite(log_weights.max()) else 0.0


def log_mean_and_error(log_weights: Floats) -> tuple[float, float]:
    """The log of the mean of independent weights, and its standard error."""
    effective = effective_sample_size(log_weights)
    error = math.sqrt(max(1 / effective - 1 / len(log_weights), 0)) if effective else math.nan
    return float(log_mean(log_weights)), error


def clipped(log_weights: Floats, count: float = 3) -> Floats:
    """The weights, with that many of the largest brought down to the next."""
    finite = log_weights[np.isfinite(log_weights)]
    if not len(finite):
        return log_weights
    rank = len(finite) - 1 - min(int(count), len(finite) // 2)
    return np.minimum(log_weights, np.partition(finite, rank)[rank])


def resample(log_weights: Floats, count: int, rng: np.random.Generator) -> Integers:
    """Systematic resampling, in random order."""
    edges = np.cumsum(normalised(log_weights))
    chosen = np.searchsorted(edges, (rng.random() + np.arange(count)) / count * edges[-1], side="right")
    return rng.permutation(np.minimum(chosen, len(edges) - 1))


def largest_power(log_weights: Floats, share: float, most: float = 1.0) -> float:
    """The largest power, up to `most`, at which the effective sample size keeps this share."""
    finite = log_weights[np.isfinite(log_weights)]
    if effective_sample_size(most * finite) >= share * len(finite):
        return most
    low, high = math.log(most) - 40, math.log(most)
    for _ in range(14):
        middle = (low + high) / 2
        enough = effective_sample_size(math.exp(middle) * finite) >= share * len(finite)
        low, high = (middle, high) if enough else (low, middle)
    return math.exp(low)


def has_heavy_tail(log_weights: Floats, drawn: int | None = None) -> bool:
    """Whether the mean is unreliable. `drawn` of the draws were meant for this target, by default all.

    A few stragglers above a level mass of weights also fit a large shape, but they carry no weight.
    """
    uneven = effective_sample_size(log_weights) < 0.25 * (drawn or len(log_weights))
    return uneven and pareto_shape(log_weights) > 0.7


def pareto_shape(log_weights: Floats) -> float:
    """The shape of a generalised Pareto fit to the largest weights (Zhang and Stephens, 2009)."""
    count = int(min(0.2 * len(log_weights), 3 * math.sqrt(len(log_weights))))
    top = np.sort(normalised(log_weights))[-count - 1 :]
    excess = top[1:] - top[0]
    if count < 5 or excess[count // 4] <= 0:
        return math.inf if count < 5 or excess[-1] > top[0] else 0.0
    points = 30 + int(math.sqrt(count))
    rates = 1 / excess[-1] + (1 - np.sqrt(points / (np.arange(points) + 0.5))) / (3 * excess[count // 4])
    shapes = np.log1p(-rates[:, None] * excess).mean(axis=1)
    rate = normalised(count * (np.log(-rates / shapes) - shapes - 1)) @ rates
    return float(np.log1p(-rate * excess).mean())
