"""Bands and peak drifts of a mixture of models. One model alone is a mixture with weight 1."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.prediction import spool
from abcsubsim.prediction.ensemble import Ensemble
from abcsubsim.prediction.results import QUANTILES, Band, PeakDrift
from abcsubsim.study.events import Channel


@dataclass(frozen=True)
class Part:
    ensemble: Ensemble
    weight: float = 1.0
    log_weight_se: float = 0.0
    """The standard error of the model's log evidence."""

    def share_of(self, draws: int) -> int:
        """Quantiles of the mixture come from this many of the model's draws."""
        return round(self.weight * draws)


def bands(parts: Sequence[Part], times: int) -> dict[Channel, Band]:
    """For each output that every model of any weight gives."""
    parts = [part for part in parts if part.share_of(part.ensemble.draws)] or parts
    shared = (out for out in parts[0].ensemble.outputs if all(out in part.ensemble.outputs for part in parts))
    return {output: _band(parts, output, times) for output in shared}


def _band(parts: Sequence[Part], output: Channel, times: int) -> Band:
    used = [
        (part.ensemble, count) for part in parts if (count := part.share_of(part.ensemble.responses.draws))
    ]
    plain, with_error = np.full((2, len(QUANTILES), times), np.nan)
    block = max(1, spool.BLOCK_VALUES // parts[0].ensemble.draws)
    for start in range(0, times if used else 0, block):
        stop = min(start + block, times)
        values = np.hstack(
            [
                each.responses.read(each.outputs.index(output), start, stop)[:, :count].copy()
                for each, count in used
            ]
        )
        plain[:, start:stop] = _quantiles(values)
        if output in used[0][0].error_sds:
            errors = np.hstack(
                [np.outer(each.error_sds[output][start:stop], each.errors[:count]) for each, count in used]
            )
            with_error[:, start:stop] = _quantiles(values + errors.astype(values.dtype))
    low, median, high = plain
    return Band(
        low=low, median=median, high=high, low_with_error=with_error[0], high_with_error=with_error[2]
    )


def _quantiles(values: Floats) -> Floats:
    """Order statistics along the last axis. Unlike an interpolation, they stay defined beside an infinity."""
    ranks = [round(quantile * (values.shape[-1] - 1)) for quantile in QUANTILES]
    return np.sort(values, axis=-1)[..., ranks].T


def peak_drifts(parts: Sequence[Part], limit: float | None) -> tuple[PeakDrift, ...]:
    """For each story that every model gives."""
    shared = (
        story for story in parts[0].ensemble.peaks if all(story in part.ensemble.peaks for part in parts)
    )
    return tuple(_peak_drift(parts, story, limit) for story in shared)


def _peak_drift(parts: Sequence[Part], story: int, limit: float | None) -> PeakDrift:
    pooled = np.concatenate(
        [part.ensemble.peaks[story][: part.share_of(part.ensemble.draws)] for part in parts]
    )
    low, median, high = _quantiles(pooled).tolist() if pooled.size else [math.nan] * 3
    probability, error = (math.nan, math.nan) if limit is None else exceedance(parts, story, limit)
    return PeakDrift(
        story=story, low=low, median=median, high=high, exceedance=probability, exceedance_se=error
    )


def exceedance(parts: Sequence[Part], story: int, limit: float) -> tuple[float, float]:
    """The probability, and its standard error from both the draws and the model probabilities."""
    weights = np.array([part.weight for part in parts])
    shares = np.array([np.mean(part.ensemble.peaks[story] > limit) for part in parts])
    counts = np.array([part.ensemble.effective_draws for part in parts])
    probability = float(np.average(shares, weights=weights))
    # Agresti and Coull's two extra hits and misses keep a share of 0 or 1 from looking certain.
    cautious = (shares * counts + 2) / (counts + 4)
    from_draws = weights**2 * cautious * (1 - cautious) / (counts + 4)
    leverage = weights * (shares - probability)
    from_weights = [
        (each * part.log_weight_se) ** 2 for each, part in zip(leverage, parts, strict=True) if each
    ]
    return probability, math.sqrt(from_draws.sum() + sum(from_weights))
