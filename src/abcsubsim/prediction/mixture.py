"""The forecast of a mixture of models. One model alone is a mixture with weight 1."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.prediction.predictive import Ensemble, predictive_bands
from abcsubsim.prediction.results import QUANTILES, RESIDUAL, Forecast, PeakDrift
from abcsubsim.study.events import Channel


@dataclass(frozen=True)
class Part:
    ensemble: Ensemble[Channel]
    peaks: dict[int, Floats]
    """By story, for every draw; infinite where it blew up."""
    effective_draws: float
    """How many independent draws these are worth, given that the posterior is itself a finite sample."""
    weight: float = 1.0
    log_weight_se: float = 0.0
    """The standard error of the model's log evidence."""


def forecast_of(name: str, parts: Sequence[Part], limit: float | None) -> Forecast:
    """It has the peak drift of each story that every model gives."""
    stories = (story for story in parts[0].peaks if all(story in part.peaks for part in parts))
    drifts = {story: _peak_drift(parts, story, limit) for story in stories}
    return Forecast(
        name=name,
        probability=1.0,
        bands=predictive_bands([part.ensemble for part in parts], [part.weight for part in parts]),
        peaks=tuple(each for story, each in drifts.items() if story != RESIDUAL),
        residual=drifts.get(RESIDUAL),
        blown_up=sum(part.weight * part.ensemble.blown_up / part.ensemble.draws for part in parts),
        time_step=math.nan,
    )


def _peak_drift(parts: Sequence[Part], story: int, limit: float | None) -> PeakDrift:
    """Order statistics, which unlike an interpolation stay defined beside an infinity."""
    pooled = np.concatenate([part.peaks[story][: round(part.weight * part.ensemble.draws)] for part in parts])
    low, median, high = np.quantile(pooled if pooled.size else np.nan, QUANTILES, method="nearest").tolist()
    probability, error = (math.nan, math.nan) if limit is None else exceedance(parts, story, limit)
    return PeakDrift(
        story=story, low=low, median=median, high=high, exceedance=probability, exceedance_se=error
    )


def exceedance(parts: Sequence[Part], story: int, limit: float) -> tuple[float, float]:
    """The probability, and its standard error from both the draws and the model probabilities."""
    weights = np.array([part.weight for part in parts])
    shares = np.array([np.mean(part.peaks[story] > limit) for part in parts])
    counts = np.array([part.effective_draws for part in parts])
    probability = float(np.average(shares, weights=weights))
    # Agresti and Coull's two extra hits and misses keep a share of 0 or 1 from looking certain.
    cautious = (shares * counts + 2) / (counts + 4)
    from_draws = weights**2 * cautious * (1 - cautious) / (counts + 4)
    leverage = weights * (shares - probability)
    from_weights = [
        (each * part.log_weight_se) ** 2 for each, part in zip(leverage, parts, strict=True) if each
    ]
    return probability, math.sqrt(from_draws.sum() + sum(from_weights))
