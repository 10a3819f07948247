"""P(D(ε)) and the model probabilities against the tolerance, from the levels alone (eqs. 24 to 27)."""

from dataclasses import dataclass

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.inference.comparing.comparison import Comparison
from abcsubsim.inference.levels.subset import log_probability_within
from abcsubsim.inference.numerics.weights import log_mean


@dataclass(frozen=True)
class Band:
    value: Floats
    """The replicates pooled."""
    low: Floats
    high: Floats
    """`low` to `high` spans the replicates."""


@dataclass(frozen=True)
class Curves:
    tolerances: Floats
    log_probability: dict[str, Band]
    """NaN below the tolerances that a model reached."""
    model_probability: dict[str, Band]
    """A model has probability 0 below the tolerances that it reached."""


def tolerance_curves(comparison: Comparison, points: int = 300) -> Curves:
    tolerances = _grid(comparison, points)
    logs = [
        np.array([log_probability_within(run.levels, tolerances) for run in model.runs])
        for model in comparison.models
    ]
    pooled = np.array([log_mean(log) for log in logs])
    priors = np.array([model.prior_probability for model in comparison.models])
    replicates = range(max(len(log) for log in logs))
    chances = np.array([_chances(np.array([log[k % len(log)] for log in logs]), priors) for k in replicates])
    pooled_chances = _chances(pooled, priors)
    lows, highs = (extreme.reduce([*chances, pooled_chances]) for extreme in (np.fmin, np.fmax))

    log_probability, model_probability = {}, {}
    for row, model in enumerate(comparison.models):
        band = np.array([pooled[row], logs[row].min(axis=0), logs[row].max(axis=0)])
        log_probability[model.name] = Band(*np.where(np.isfinite(band), band, np.nan))
        model_probability[model.name] = Band(pooled_chances[row], lows[row], highs[row])
    return Curves(tolerances, log_probability, model_probability)


def _grid(comparison: Comparison, points: int) -> Floats:
    """Even in ln ε, with more points just above each model's end, where its curve plunges."""
    distances = np.concatenate([model.runs[0].levels[0].distances for model in comparison.models])
    distances = distances[np.isfinite(distances) & (distances > 0)]
    widest = float(np.quantile(distances, 0.99)) if len(distances) else 1.0
    ends = [max(run.final_tolerance for run in model.runs) for model in comparison.models]
    ends = [end for end in ends if 0 < end < widest] or [widest / 2]
    near_ends = np.outer(ends, np.geomspace(0.97, 1.3, max(points // (3 * len(ends)), 2))).ravel()
    near_ends = near_ends[near_ends > min(ends)]
    return np.sort(
        np.concatenate([np.geomspace(min(ends), widest, max(points - len(near_ends), 2)), near_ends])
    )


def _chances(logs: Floats, priors: Floats) -> Floats:
    with np.errstate(invalid="ignore"):
        weights = priors[:, None] * np.exp(logs - logs.max(axis=0))
        return weights / weights.sum(axis=0)
