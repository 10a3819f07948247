"""The robust evidence and posterior of a model at an effective count, from its stored draws."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.inference.limit.summary import POSTERIOR_DRAWS
from abcsubsim.inference.numerics.weights import (
    clipped,
    effective_count,
    log_mean,
    log_mean_and_error,
    normalised,
    resample,
)
from abcsubsim.inference.robust.worth import Draws, Worth

# A fit that beats a response of 0 by less than this has no mode of its own to stay near.
_LEAST_LEAD_NATS = 3.0
_LEAST_SHARE_LEFT = 0.1
_STRAYS, _GOOD_SAMPLE = 5, 100


@dataclass(frozen=True)
class RobustPosterior:
    samples: Floats
    misfits: Floats
    mean: Floats
    sd: Floats
    effective_samples: float


def pooled(replicates: Sequence[Draws]) -> Draws:
    return Draws(
        samples=np.concatenate([each.samples for each in replicates]),
        misfits=np.concatenate([each.misfits for each in replicates]),
        log_weights=np.concatenate([each.log_weights for each in replicates]),
        doubt=max(each.doubt or 0.0 for each in replicates),
        event_misfits=None
        if replicates[0].event_misfits is None
        else np.vstack([each.by_event for each in replicates]),
    )


def log_likelihood(misfits: Floats, best: Worth, count: float) -> Floats:
    """About the best fit of all models, which keeps its plain log-likelihood. Events share out the count."""
    return best.log_likelihood + log_likelihood_near_mode(misfits, best, count / best.count * best.counts)


def log_likelihood_near_mode(misfits: Floats, fit: Worth, count: float | Floats) -> Floats:
    """−m·(S − S₀)/2S₀ near a fit, but with no plateau far from it.

    A response that has drifted out of phase is as bad as it can get, and at a small count that is only a few
    nats: the plateau would hold much of the posterior, and excuse a wrong law. Dividing by the share of the
    fit that is left makes a resonance's misfit quadratic in its frequency again.
    """
    if fit.events:
        by_event = map(log_likelihood_near_mode, misfits.T, fit.events, np.asarray(count))
        return np.sum(list(by_event), axis=0)
    room = (fit.null_misfit / fit.misfit) ** 2 - 1
    with np.errstate(over="ignore"):
        excess = (misfits / fit.misfit) ** 2 - 1
        if count / 2 * room > _LEAST_LEAD_NATS:
            excess = excess / np.clip(1 - excess / room, _LEAST_SHARE_LEFT, 1)
        return -count / 2 * excess


def evidence(draws: Draws, best: Worth) -> tuple[float, float]:
    """The log evidence at the count of the best fit of all models, and its standard error."""
    log_weights = draws.log_weights + log_likelihood(draws.by_event, best, best.count)
    value, error = log_mean_and_error(_tamed(log_weights))
    # Strays may be luck or the sign of a region that was missed, so two errors reach to what they say.
    return value, math.hypot(error, np.nan_to_num(float(log_mean(log_weights)) - value) / 2)


def _tamed(log_weights: Floats) -> Floats:
    """With the few largest levelled, if they alone spoil a good sample."""
    levelled = clipped(log_weights, _STRAYS)
    return (
        levelled if effective_count(log_weights) < _GOOD_SAMPLE < effective_count(levelled) else log_weights
    )


def posterior(draws: Draws, own: Worth, count: float | Floats) -> RobustPosterior | None:
    log_weights = _tamed(draws.log_weights + log_likelihood_near_mode(draws.by_event, own, count))
    if not (effective := effective_count(log_weights)):
        return None
    weights = normalised(log_weights)
    mean = weights @ draws.samples
    chosen = resample(log_weights, POSTERIOR_DRAWS, np.random.default_rng(0))
    sd = np.sqrt(weights @ (draws.samples - mean) ** 2)
    return RobustPosterior(draws.samples[chosen], draws.misfits[chosen], mean, sd, effective)
