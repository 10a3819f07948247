"""From the weighted sample to a marginal likelihood, with an error that includes all that the run doubts.

The mass in unseen modes is estimated as Good (1953), Biometrika 40, 237, estimates that of unseen species.
"""

import math
from dataclasses import astuple, dataclass

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.findings import Scope
from abcsubsim.inference import tuning
from abcsubsim.inference.numerics.weights import (
    effective_sample_size,
    has_heavy_tail,
    log_mean,
    normalised,
    pareto_shape,
    resample,
)
from abcsubsim.inference.results import Limit
from abcsubsim.inference.sampler.adaptation import Adaptation
from abcsubsim.inference.sampler.importance import TARGET_MET
from abcsubsim.inference.sampler.proposals import modes_of
from abcsubsim.inference.sampler.sample import Sample
from abcsubsim.inference.sampler.targets import Target
from abcsubsim.inference.search import modes
from abcsubsim.inference.search.multistart import Multistart


@dataclass(frozen=True)
class Doubts:
    """What a log evidence may lack, in nats, that the scatter of its weights cannot show."""

    modes: float
    """In modes that a search cut short has not found."""
    tails: float
    """In parts of the known modes that the proposal hardly reaches."""
    rough: float
    """In better fits, on a likelihood so rough that the search stalls."""

    @property
    def total(self) -> float:
        return math.hypot(*astuple(self))


@dataclass(frozen=True)
class Estimate:
    target: Target
    sampling_error: float
    effective_samples: float
    doubts: Doubts
    ending: str
    is_heavy_tailed: bool = False
    is_rough: bool = False
    correction: float = 0.0
    """To the log evidence of draws whose misfits were only emulated."""

    @property
    def hidden_error(self) -> float:
        """The part of the error that the stored weights do not show."""
        return math.hypot(self.doubts.total, self.is_heavy_tailed * self.sampling_error * math.sqrt(3) / 2)


def is_rough(target: Target, search: Multistart) -> bool:
    """The robust target flattens the kinks, so it is rough only if lineages end far apart even for it."""
    measured = target.scope == Scope.ROBUST and search.is_measured
    return search.is_rough and not (measured and target.power * search.error < 2 * tuning.ROUGH_NATS)


def estimate(state: Adaptation, sample: Sample, drawn: int, ending: str, search: Multistart) -> Estimate:
    """`drawn` of the sample's draws were made for this target."""
    target = state.target
    log_weights = sample.log_weights(target)
    if not (effective := effective_sample_size(log_weights)):
        return Estimate(target, math.nan, 0.0, Doubts(0, 0, 0), ending)
    value, error = float(log_mean(log_weights)), sample.error(target)
    # Heavy-tailed weights usually scatter less within one sample than between samples.
    heavy = has_heavy_tail(log_weights, drawn)
    error *= 2 if heavy else 1
    # A pilot errs low, so one that lies above the estimate has seen mass that the last draws have not.
    lost = max(trial.log_evidence - 3 * trial.error for trial in state.trials) - value
    # What the last rounds still added, the next might have added too, up to what Laplace leads one to expect.
    recent = state.trials[-4:] if state.chained else state.trials[-1:]
    growth = value - max(trial.log_evidence + trial.error for trial in recent[:2])
    unreached = min(state.expected - value, growth, 1.0) if state.chained or not state.settled else 0.0
    tempered = target.scope == Scope.ROBUST and len(state.first_estimates) > 1
    searched = search.is_complete or tempered or (search.is_measured and not search.has_equal_modes)
    unseen = 0.0 if searched else modes.lone_share(modes_of(target, search))
    # Kinks do no harm where independent lineages agree on the best fit, and the weights about it are even.
    cleared = search.is_measured and search.error < tuning.TIED_NATS and ending == TARGET_MET and not heavy
    rough = is_rough(target, search) and not cleared
    missed = max(
        max(tuning.ROUGH_NATS, search.jump) * rough, target.power * search.error * bool(search.finalists)
    )
    tails = max(lost, unreached, tuning.UNTEMPERED_NATS * state.wants_chains)
    return Estimate(
        target, error, effective, Doubts(-math.log(1 - unseen / 2), tails, missed), ending, heavy, rough
    )


def summarise(
    samples: Floats,
    misfits: Floats,
    log_weights: Floats,
    log_likelihoods: Floats,
    error: float,
    rng: np.random.Generator,
) -> Limit:
    """The evidence and the posterior of any target. Some weight must be above 0."""
    log_evidence, weights = float(log_mean(log_weights)), normalised(log_weights)
    counted = weights > 0
    mean = weights[counted] @ samples[counted]
    data_fit = float(weights[counted] @ log_likelihoods[counted])
    chosen = resample(log_weights, tuning.POSTERIOR_DRAWS, rng)
    return Limit(
        log_evidence=log_evidence,
        standard_error=error,
        data_fit=data_fit,
        information_gain=data_fit - log_evidence,
        samples=samples[chosen],
        misfits=misfits[chosen],
        mean=mean,
        sd=np.sqrt(weights[counted] @ (samples[counted] - mean) ** 2),
        effective_samples=effective_sample_size(log_weights),
        pareto_shape=pareto_shape(log_weights[counted]),
        start_log_evidences=np.empty(0),
        stop_reason="",
    )
