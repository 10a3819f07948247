"""From the final draws to the limit that a run stores, with an error that includes what the run doubts."""

import math
from dataclasses import astuple, dataclass

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.inference.limit.importance import Draws, has_heavy_tail
from abcsubsim.inference.models.model import Model
from abcsubsim.inference.numerics.weights import (
    effective_count,
    log_mean_and_error,
    normalised,
    pareto_shape,
    resample,
)
from abcsubsim.inference.results import Limit

POSTERIOR_DRAWS = 4000
# Heavy-tailed weights usually scatter less within one sample than between samples.
_HEAVY_TAIL_FACTOR = 2.0


@dataclass(frozen=True)
class Doubts:
    """What the log evidence may lack, in nats, that the scatter of its weights cannot show."""

    modes: float
    """In peaks that a search cut short has not found."""
    tails: float
    """In parts of the known modes that the proposal hardly reaches."""
    rough: float
    """In better fits, on a likelihood so rough that climbs stall."""


def summarise(
    model: Model,
    draws: Draws,
    step_error: float,
    doubts: Doubts,
    starts: Floats,
    reason: str,
    rng: np.random.Generator,
) -> Limit:
    log_evidence, error = log_mean_and_error(draws.log_weights)
    error *= _HEAVY_TAIL_FACTOR if has_heavy_tail(draws.log_weights) else 1
    weights = normalised(draws.log_weights)
    counted = weights > 0
    weights, scores = weights[counted], draws.scores[counted]
    samples = model.parameters(draws.latent[counted])
    mean = weights @ samples
    data_fit = float(weights @ model.errors.log_likelihood(scores))
    chosen = resample(draws.log_weights[counted], POSTERIOR_DRAWS, rng)
    return Limit(
        log_evidence=log_evidence,
        standard_error=math.hypot(error, *astuple(doubts), 0 if math.isnan(step_error) else step_error),
        data_fit=data_fit,
        information_gain=data_fit - log_evidence,
        samples=samples[chosen],
        misfits=scores[chosen],
        mean=mean,
        sd=np.sqrt(weights @ (samples - mean) ** 2),
        effective_samples=effective_count(draws.log_weights),
        pareto_shape=pareto_shape(draws.log_weights),
        start_log_evidences=starts,
        stop_reason=reason,
    )
