"""From what a run has sampled to the plain data of a Run."""

import math
from dataclasses import dataclass, replace

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.inference import assumptions, diagnostics, tuning
from abcsubsim.inference.exploring import Exploration
from abcsubsim.inference.levels import planning
from abcsubsim.inference.models.cut import Share
from abcsubsim.inference.noise_size import hides_in_noise
from abcsubsim.inference.results import Emulation, Ladder, Limit, Run
from abcsubsim.inference.robust import adjustment
from abcsubsim.inference.robust.fit import Fit
from abcsubsim.inference.robust.worth import Draws, Worth
from abcsubsim.inference.sampler.estimates import summarise
from abcsubsim.inference.sampler.stages import Sampled
from abcsubsim.inference.settings import Settings
from abcsubsim.inference.simulation.abilities import doubts_of, time_step_of


@dataclass(frozen=True)
class Inference:
    """Its weights are for the prior before any constraint cut it."""

    found: Exploration
    worth: Worth | None
    limit: Limit | None = None
    ladder: Ladder | None = None
    residuals: Floats | None = None
    """Of the best fit, where no simulation is left to get them."""
    emulation: Emulation | None = None


def from_levels(found: Exploration, rng: np.random.Generator) -> Inference:
    """For a run that has no marginal likelihood, by choice or for want of simulations."""
    if found.search:
        reason = found.evaluator.budget.refusal(1000) or "no draw near the last level could be simulated"
        found = replace(found, findings=(*found.findings, diagnostics.NO_LIMIT.of(reason=reason)))
    fit = adjustment.adjusted(found.evaluator, found.best, has_limit=False)
    return Inference(found, adjustment.with_causes(fit, rng) if fit else None)


def from_sample(
    found: Exploration, sampled: Sampled, fit: Fit | None, settings: Settings, rng: np.random.Generator
) -> Inference:
    """`fit` is the one that gave the targets. A better one or a finer time step is counted anew."""
    evaluator, worth = sampled.evaluator, None
    if not (fit and fit.evaluator.halvings == evaluator.halvings and np.array_equal(fit.best, sampled.best)):
        fit = adjustment.adjusted(evaluator, sampled.best)
    if fit and found.search:
        worth = adjustment.with_causes(adjustment.with_search_errors(fit, found.search, rng), rng)
    findings = (*diagnostics.about_estimates(sampled.estimates, settings), *found.findings)
    found = replace(
        found, evaluator=evaluator, best=sampled.best, step_error=sampled.step_error, findings=findings
    )
    samples_a_level, dimension = len(found.descent.levels[0].samples), evaluator.model.dimension
    thin = dimension > tuning.FEW_DIMENSIONS and planning.is_thin(samples_a_level, settings, dimension)
    scores, log_ratios = sampled.sample.misfits[:, 0], sampled.sample.log_ratios
    ladder = Ladder(misfits=scores, log_weights=log_ratios, doubt=tuning.THIN_LEVELS_NATS * thin)
    return replace(assembled(found, sampled, worth, rng), ladder=ladder if sampled.is_bridged else None)


def assembled(
    found: Exploration, sampled: Sampled, worth: Worth | None, rng: np.random.Generator
) -> Inference:
    """The marginal likelihood, and the draws from which a comparison takes the robust one."""
    sample, leading, plain = sampled.sample, sampled.estimates[0], sampled.estimates[-1]
    samples, scores = sampled.evaluator.model.parameters(sample.latent), sample.misfits[:, 0]
    error = math.hypot(
        plain.sampling_error, plain.doubts.total, np.nan_to_num(sampled.step_error, posinf=np.inf)
    )
    values = plain.target.log_likelihood(sample.misfits)
    limit = summarise(samples, scores, sample.log_ratios + values + plain.correction, values, error, rng)
    limit = replace(limit, start_log_evidences=sampled.first_estimates, stop_reason=plain.ending)
    if worth is None:
        return Inference(found, None, limit)
    draws = Draws(
        samples=samples,
        misfits=scores,
        log_weights=sample.log_ratios + leading.correction,
        event_misfits=sample.misfits[:, 1:] if worth.events else None,
        doubt=leading.hidden_error,
    )
    return Inference(found, replace(worth, draws=draws), limit)


def record(inference: Inference, settings: Settings, seed: int, replicate: int) -> Run:
    found, worth, limit, ladder = inference.found, inference.worth, inference.limit, inference.ladder
    model, budget, descent = found.evaluator.model, found.evaluator.budget, found.descent
    gain = -math.log(model.prior_share.value)
    if worth and worth.draws:
        worth = replace(worth, draws=replace(worth.draws, log_weights=worth.draws.log_weights + gain))
    posterior = (limit or descent.levels[-1]).samples
    findings = [
        *found.findings,
        *diagnostics.about_levels(model, descent.stop_reason, settings, budget),
        *diagnostics.about_step(found.step_error),
        *assumptions.about_priors(model, posterior),
        *doubts_of(model.simulator, model.by_name(posterior)),
    ]
    if model.has_residuals and not (worth and hides_in_noise(model, worth.misfit)):
        known = inference.residuals
        residuals = model.whitened_residuals(found.best[None])[0] if known is None else known
        findings += assumptions.about_residuals(model, residuals)
    return Run(
        names=model.names,
        units=model.units,
        priors=tuple(map(str, model.priors.values())),
        prior_bounds=np.array([prior.bounds for prior in model.priors.values()]).reshape(-1, 2),
        data_count=model.data_count,
        data_digest=model.data_digest,
        norm=model.norm,
        seed=seed,
        replicate=replicate,
        settings=settings,
        levels=descent.levels,
        stop_reason=descent.stop_reason,
        best=model.parameters(found.best[None])[0],
        limit=limit and _limit_after_cut(limit, model.prior_share),
        ladder=ladder and replace(ladder, log_weights=ladder.log_weights + gain),
        worth=worth,
        prior_share=model.prior_share.value,
        simulations=budget.simulations,
        level_simulations=found.level_simulations,
        failed_simulations=budget.failures,
        time_step=time_step_of(model.simulator),
        step_error=found.step_error,
        emulation=inference.emulation,
        findings=tuple(findings),
    )


def _limit_after_cut(limit: Limit, share: Share) -> Limit:
    gain = -math.log(share.value)
    return replace(
        limit,
        log_evidence=limit.log_evidence + gain,
        standard_error=math.hypot(limit.standard_error, share.log_error),
        information_gain=limit.information_gain - gain,
        start_log_evidences=limit.start_log_evidences + gain,
    )
