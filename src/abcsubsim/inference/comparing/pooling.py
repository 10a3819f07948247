"""Pooling the replicates of one model class.

Estimates of an evidence are unbiased and their logarithms are not, so it is the evidences that are averaged.
A mode that only some replicates found is averaged over those alone.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.findings import Finding, Gravity, Scope
from abcsubsim.inference.comparing.overlap import finders
from abcsubsim.inference.levels.planning import is_thin
from abcsubsim.inference.models.norms import LIKELIHOOD, log_ball_volume
from abcsubsim.inference.models.output_noise import ProfiledNoise
from abcsubsim.inference.numerics.weights import (
    effective_sample_size,
    has_heavy_tail,
    log_mean,
    log_mean_and_error,
    normalised,
)
from abcsubsim.inference.results import Limit, Run

# A parameter is unidentifiable if the middle half of its posterior spans more than this much of what the
# middle half of its prior does, in prior probability.
_UNIDENTIFIED = 0.5
_FEW_REPLICATES = 4
_ROUGH_ERROR = 0.3
_MOSTLY_LONE = 0.45
_WIDE_SCATTER = 1.5
_FEW_SAMPLES = Finding(
    "few samples at the tolerance",
    Gravity.CAUTION,
    "The evidence at the common tolerance rests on few samples, and may be far too low.",
)
_DISAGREE = Finding(
    "replicates disagree",
    Gravity.SERIOUS,
    "The replicates disagree by {nats:.1f} nats, more than their errors allow. Add replicates, and take "
    "the evidence as a lower bound until they agree.",
)
_POOLED = Finding(
    "modes pooled",
    Gravity.NOTICE,
    "Some replicates lack modes that others found. Pooling the modes adds {nats:.2f} nats to their mean.",
)
_MORE_MODES = Finding(
    "replicates disagree",
    Gravity.SERIOUS,
    "The replicates found different modes, and {percent:.0f} % of the mass was found by only one of them. "
    "There may be more: take the evidence as a lower bound, and add replicates.",
)
_UNREACHED = Finding(
    "tolerance not reached",
    Gravity.SERIOUS,
    "Not every run came within the tolerance {tolerance:.4g}, so it has no evidence there.",
)
_ONE_RUN = Finding(
    "no error bar", Gravity.CAUTION, "One run gives no error bar at a tolerance: run replicates."
)
_ROUGH_BAR = Finding(
    "rough error bar", Gravity.CAUTION, "An error bar from {count} replicates is itself rough."
)
_SCATTERED = Finding(
    "replicates scatter",
    Gravity.SERIOUS,
    "The replicates scatter by {nats:.1f} nats: the evidence may be low by more than its error.",
)
_POORLY_COVERED = Finding(
    "tolerance poorly covered",
    Gravity.CAUTION,
    "The evidence at the common tolerance may be too low by more than its error: raise samples if you quote "
    "it. This does not concern the marginal likelihood.",
)
KINDS_AT_A_TOLERANCE = {
    each.kind for each in (_FEW_SAMPLES, _UNREACHED, _ONE_RUN, _ROUGH_BAR, _SCATTERED, _POORLY_COVERED)
}

_noise = lru_cache(maxsize=4)(ProfiledNoise)


@dataclass(frozen=True)
class Estimate:
    value: float
    error: float
    findings: tuple[Finding, ...] = ()


@dataclass(frozen=True)
class ParameterSummary:
    name: str
    unit: str
    mean: float
    sd: float
    low: float
    """`low` to `high` is the central 95 % interval."""
    median: float
    high: float
    prior_sd: float
    identified: bool
    robust_mean: float = math.nan
    robust_sd: float = math.nan
    robust_low: float = math.nan
    robust_high: float = math.nan


@dataclass(frozen=True)
class Posterior:
    samples: Floats
    misfits: Floats
    parameters: tuple[ParameterSummary, ...]
    data_fit: float


def limit_evidence(runs: Sequence[Run]) -> Estimate:
    limits = [run.limit for run in runs if run.limit]
    if len(limits) < len(runs):
        return Estimate(math.nan, math.nan)
    pooled = pooled_evidence(limits, np.nan_to_num([run.step_error for run in runs], posinf=0))
    return replace(pooled, findings=tuple(replace(each, scope=Scope.PLAIN.value) for each in pooled.findings))


def pooled_evidence(limits: Sequence[Limit], step_errors: Floats) -> Estimate:
    """Of any target. The time step's error is common to the replicates, so it does not average out."""
    values = np.array([limit.log_evidence for limit in limits])
    errors = np.array([limit.standard_error for limit in limits])
    errors = np.sqrt(np.maximum(errors**2 - step_errors**2, 0))
    step_error, counts = float(normalised(values) @ step_errors), _finders(limits)
    boosts = np.log([np.mean(len(limits) / each) for each in counts])
    if not boosts.any():
        pooled = _pool(values, errors)
        doubted = np.ptp(values) > max(6 * errors.max(), 2 * _ROUGH_ERROR)
        findings = (_DISAGREE.of(nats=float(np.ptp(values))),) if doubted else ()
        return Estimate(pooled.value, math.hypot(pooled.error, step_error), findings)
    value, shares = float(log_mean(values + boosts)), normalised(values + boosts)
    # As much again as only one replicate found may have been found by none (Good and Turing).
    lone = float(shares @ [np.sum(each == 1) / np.sum(1 / each) for each in counts])
    error = math.hypot(*(shares * errors), step_error, math.log(1 + lone / len(limits)))
    if lone > _MOSTLY_LONE:
        return Estimate(value, error, (_MORE_MODES.of(percent=100 * lone),))
    return Estimate(value, error, (_POOLED.of(nats=value - float(log_mean(values))),))


def _finders(limits: Sequence[Limit]) -> list[Floats]:
    return finders([limit.samples for limit in limits])


def pooled_draws(limits: Sequence[Limit]) -> tuple[Floats, Floats, Floats, Floats, float]:
    """The samples, their misfits, the mean, the standard deviation and the data fit."""
    values, counts = np.array([limit.log_evidence for limit in limits]), _finders(limits)
    weights = [share / each / len(each) for share, each in zip(normalised(values), counts, strict=True)]
    shares = np.array([each.sum() for each in weights]) / sum(each.sum() for each in weights)
    # The samples are in random order, so a weight is the chance to be among the first that are kept.
    heaviest = max(each.max() for each in weights)
    kept = [(np.arange(len(each)) + 0.5) / len(each) < each / heaviest for each in weights]
    samples = np.concatenate([limit.samples[rows] for limit, rows in zip(limits, kept, strict=True)])
    misfits = np.concatenate([limit.misfits[rows] for limit, rows in zip(limits, kept, strict=True)])
    data_fit = float(shares @ np.array([limit.data_fit for limit in limits]))
    if any(np.ptp(each) for each in counts):
        return samples, misfits, samples.mean(axis=0), samples.std(axis=0), data_fit
    mean = shares @ np.array([limit.mean for limit in limits])
    sd = np.sqrt(shares @ np.array([limit.sd**2 + (limit.mean - mean) ** 2 for limit in limits]))
    return samples, misfits, mean, sd, data_fit


def has_tolerances(runs: Sequence[Run]) -> bool:
    return runs[0].norm != LIKELIHOOD and not any(run.emulation for run in runs)


def log_probability(runs: Sequence[Run], tolerance: float) -> Estimate:
    """ln P(D(ε)): by importance sampling where the runs have it, and else from their levels."""
    if not has_tolerances(runs):
        return Estimate(math.nan, math.nan)
    ladders = [run.ladder for run in runs if run.ladder]
    if len(ladders) == len(runs):
        if tolerance == math.inf:
            return Estimate(0.0, 0.0)
        noise = _noise(runs[0].data_count)
        weights = [ladder.log_weights + noise.log_within(ladder.misfits, tolerance) for ladder in ladders]
        pooled = _pool(*np.array([log_mean_and_error(each) for each in weights]).T)
        rough = not pooled.error <= _ROUGH_ERROR
        pooled = replace(pooled, error=math.hypot(pooled.error, max(each.doubt or 0.0 for each in ladders)))
        if rough:
            return replace(pooled, findings=(_FEW_SAMPLES,))
        thin = is_thin(len(runs[0].levels[0].distances), runs[0].settings, len(runs[0].names))
        heavy = 2 * sum(map(has_heavy_tail, weights)) > len(ladders)
        return replace(pooled, findings=(_POORLY_COVERED,) if thin or heavy else ())
    values, counts = np.array([_from_levels(run, tolerance) for run in runs]).T
    if not np.isfinite(values).all():
        return Estimate(math.nan, math.nan, (_UNREACHED.of(tolerance=tolerance),))
    findings = [_FEW_SAMPLES] if counts.min() < _ROUGH_ERROR**-2 else []
    if len(runs) == 1:
        findings.append(_ONE_RUN)
        return Estimate(float(values[0]), math.nan, tuple(findings))
    if len(runs) < _FEW_REPLICATES:
        findings.append(_ROUGH_BAR.of(count=len(runs)))
    if (scatter := values.std(ddof=1)) > _WIDE_SCATTER:
        findings.append(_SCATTERED.of(nats=float(scatter)))
    return replace(_pool(values, np.zeros(len(runs))), findings=tuple(findings))


def profiles_noise(run: Run) -> bool:
    """Whether the run has misfits, with which it can be carried below its last tolerance."""
    return not np.isnan(run.levels[0].misfits[0])


def _from_levels(run: Run, tolerance: float) -> tuple[float, float]:
    """ln P(D(ε)) from the last level that encloses ε, and the effective samples behind it."""
    level = [level for level in run.levels if level.tolerance >= tolerance][-1]
    if not profiles_noise(run):
        log_chances = np.where(level.distances <= tolerance, 0.0, -np.inf)
    else:
        log_chances = _noise(run.data_count).log_within(level.misfits, tolerance)
        if level.tolerance < math.inf:
            log_chances -= _noise(run.data_count).log_within(level.misfits, level.tolerance)
    return level.log_probability + float(log_mean(log_chances)), effective_sample_size(log_chances)


def own_tolerance(runs: Sequence[Run]) -> float:
    return float(np.mean([run.final_tolerance for run in runs])) if has_tolerances(runs) else math.nan


def own_evidence(runs: Sequence[Run]) -> Estimate:
    """The paper's rule (eq. 28). Each replicate ends at another tolerance, so here the logs are averaged."""
    if not has_tolerances(runs):
        return Estimate(math.nan, math.nan)
    values = np.array(
        [
            run.levels[-1].log_probability - log_ball_volume(run.final_tolerance, run.data_count, run.norm)
            for run in runs
        ]
    )
    return Estimate(float(values.mean()), _error_of_mean(values) if len(runs) > 1 else math.nan)


def run_findings(runs: Sequence[Run]) -> tuple[Finding, ...]:
    """The runs' findings. Those that differ only in their numbers are given once, as the gravest."""
    alike: dict[tuple[str, ...], list[Finding]] = {}
    for run in runs:
        for finding in run.findings:
            alike.setdefault((finding.scope or "", *finding.identity), []).append(finding)
    return tuple(
        max(found, key=lambda each: each.gravity).after(
            f"In {len(found)} of {len(runs)} replicates: " if len(found) < len(runs) else ""
        )
        for found in alike.values()
    )


def posterior(runs: Sequence[Run]) -> Posterior:
    """Each replicate counts by its evidence, so that one which found a better mode prevails."""
    limits = [run.limit for run in runs if run.limit]
    if len(limits) == len(runs):
        samples, misfits, mean, sd, data_fit = pooled_draws(limits)
    else:
        samples = np.concatenate([run.levels[-1].samples for run in runs])
        misfits = np.concatenate([run.levels[-1].misfits for run in runs])
        mean, sd, data_fit = samples.mean(axis=0), samples.std(axis=0), math.nan
    return Posterior(samples, misfits, summarise(runs, samples, mean, sd), data_fit)


def summarise(runs: Sequence[Run], samples: Floats, mean: Floats, sd: Floats) -> tuple[ParameterSummary, ...]:
    prior = np.concatenate([run.levels[0].samples for run in runs])
    parameters = []
    for column, (name, unit) in enumerate(zip(runs[0].names, runs[0].units, strict=True)):
        low, first, median, third, high = np.quantile(
            samples[:, column], [0.025, 0.25, 0.5, 0.75, 0.975]
        ).tolist()
        spanned = np.mean((prior[:, column] > first) & (prior[:, column] < third))
        moments = float(mean[column]), float(sd[column])
        identified = bool(spanned < 0.5 * _UNIDENTIFIED)
        if not (prior[:, column] % 1).any():  # Between two whole numbers lies nothing.
            identified = bool(sd[column] < _UNIDENTIFIED * prior[:, column].std())
        parameters.append(
            ParameterSummary(
                name, unit, *moments, low, median, high, float(prior[:, column].std()), identified
            )
        )
    return tuple(parameters)


def _error_of_mean(values: Floats) -> float:
    with np.errstate(invalid="ignore"):
        return float(values.std(ddof=1)) / math.sqrt(len(values))


def _pool(values: Floats, errors: Floats) -> Estimate:
    """The error is what the runs claim or what their scatter shows, whichever is larger."""
    claimed = math.sqrt(float(np.sum((normalised(values) * errors) ** 2)))
    return Estimate(
        float(log_mean(values)), max(claimed, _error_of_mean(values)) if len(values) > 1 else claimed
    )
