"""A model's robust evidence and posterior, from its runs' weighted samples at the best fit's count.

Each replicate is reweighted alone, and they are pooled as the plain ones are. A few stray weights are
levelled, as in truncated importance sampling (Ionides, 2008, J. Comput. Graph. Stat. 17, 295).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.findings import Finding, Gravity, Scope
from abcsubsim.inference.comparing import pooling
from abcsubsim.inference.comparing.robust import best_worth
from abcsubsim.inference.numerics.weights import clipped, effective_sample_size, log_mean, log_mean_and_error
from abcsubsim.inference.results import Limit, Run
from abcsubsim.inference.robust import reweighting
from abcsubsim.inference.robust.reweighting import RobustPosterior
from abcsubsim.inference.robust.worth import Draws, Worth
from abcsubsim.inference.sampler.estimates import summarise

_STRAYS, _GOOD_SAMPLE = 5, 100
_FEW_DRAWS, _ROUGH_NATS = 50, 0.25

THIN = Finding(
    "few robust draws",
    Gravity.SERIOUS,
    "The robust evidence and posterior rest on only {count:.0f} effective draws. Raise max_simulations if it "
    "ended the run, or raise “replicates” in the study.",
)


@dataclass(frozen=True)
class RobustResult:
    evidence: pooling.Estimate
    """Its error leaves out the best fit's own, which moves all models alike."""
    posterior: RobustPosterior
    evidence_samples: Floats
    """Draws in proportion to what they add to the evidence."""


def reweighted(runs: Sequence[Run], best: Worth) -> RobustResult | None:
    """`best` is the best fit of all models. None if the runs hold no draws."""
    if (own := best_worth(runs)) is None:
        return None
    total = runs[0].data_count
    held = [(run, run.worth.draws) for run in runs if run.worth and run.worth.draws]
    evidences = [_estimate(draws, best, best.counts, own, total) for _, draws in held]
    posteriors = [_estimate(draws, own, best.posterior_counts, own, total) for _, draws in held]
    rows = [(*pair, e, p) for pair, e, p in zip(held, evidences, posteriors, strict=True) if e and p]
    if not rows:
        return None
    steps = np.nan_to_num([run.step_error for run, *_ in rows], posinf=0) * best.count / total
    missed = _worth_of_a_better_fit(own, best, total)
    doubted = [
        replace(each, standard_error=math.hypot(each.standard_error, max(draws.doubt or 0.0, missed), step))
        for (_, draws, each, _), step in zip(rows, steps, strict=True)
    ]
    evidence = pooling.pooled_evidence(doubted, steps)
    behind, *_, data_fit = pooling.pooled_draws(doubted)
    samples, misfits, mean, sd, _ = pooling.pooled_draws([each for *_, each in rows])
    size = sum(each.effective_samples for *_, each in rows)
    # A lead is in proportion to the count.
    error = math.hypot(evidence.error, (best.count_error or 0.0) * (best.log_likelihood - data_fit))
    if any(run.step_error == math.inf for run in runs):  # `steps` can hold only finite errors.
        error = math.inf

    findings = list(evidence.findings)
    sampling_error = float(np.mean([each.standard_error for *_, each, _ in rows])) / math.sqrt(len(rows))
    if size < _FEW_DRAWS or sampling_error > _ROUGH_NATS:
        findings.append(THIN.of(count=min(size, max(sampling_error, 1e-3) ** -2)))
    scoped = tuple(replace(each, scope=Scope.ROBUST.value) for each in findings)
    return RobustResult(
        pooling.Estimate(evidence.value, error, scoped),
        RobustPosterior(samples, misfits, mean, sd, size),
        behind,
    )


def _worth_of_a_better_fit(own: Worth, best: Worth, total: int) -> float:
    """The search's error, in robust nats. Far behind the best model, a better fit counts for more."""
    fits = np.array([[each.misfit for each in own.events] if own.events else own.misfit] * 2)
    fits[1] *= math.exp(-(own.log_likelihood_error or 0.0) / total)
    return float(np.ptp(reweighting.log_likelihood(fits, best, best.counts, own, total)))


def _estimate(draws: Draws, about: Worth, counts: Floats, own: Worth, total: int) -> Limit | None:
    values = reweighting.log_likelihood(draws.by_event, about, counts, own, total)
    raw: Floats = draws.log_weights + values
    log_weights = raw
    if not effective_sample_size(raw):
        return None
    if effective_sample_size(raw) < _GOOD_SAMPLE < effective_sample_size(levelled := clipped(raw, _STRAYS)):
        log_weights = levelled
    value, error = log_mean_and_error(log_weights)
    # Strays may be luck or the sign of a region that was missed, so two errors reach to what they say.
    error = math.hypot(error, (float(log_mean(raw)) - value) / 2)
    return summarise(draws.samples, draws.misfits, log_weights, values, error, np.random.default_rng(0))
