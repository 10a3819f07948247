"""From a finished exploration to the plain data of a Run."""

import math
from dataclasses import replace

import numpy as np

from abcsubsim.inference import assumptions, diagnostics
from abcsubsim.inference.exploring import Exploration
from abcsubsim.inference.fixed import with_only_draw
from abcsubsim.inference.limit.ladder import Rungs
from abcsubsim.inference.models.cut import Share
from abcsubsim.inference.models.norms import LIKELIHOOD
from abcsubsim.inference.noise_size import hides_in_noise
from abcsubsim.inference.results import Ladder, Limit, Run
from abcsubsim.inference.robust.weighing import weigh_data
from abcsubsim.inference.robust.worth import Worth, worth_of_fit
from abcsubsim.inference.settings import Settings
from abcsubsim.inference.simulation.abilities import doubts_of, time_step_of


def weigh(found: Exploration, rng: np.random.Generator) -> tuple[Exploration, Worth | None]:
    """Only a model with residuals can be asked what its data are worth. That may better its best fit."""
    if not (model := found.evaluator.model).has_residuals:
        return found, None
    if model.norm == LIKELIHOOD:
        worth = worth_of_fit(model.errors, model.respond(model.parameters(found.best[None])))
        if worth is None or hides_in_noise(model, worth.misfit):
            return found, worth
    rungs = found.ladder if isinstance(found.ladder, Rungs) else None
    if (weighed := weigh_data(found.evaluator, found.best, rungs, found.limit is not None, rng)) is None:
        return found, None
    best, worth = weighed
    if found.limit and best is not found.best:
        gain = worth.log_likelihood - float(model.errors.log_likelihood(found.limit.misfits).max())
        found = replace(found, best=best, findings=(*found.findings, *diagnostics.about_late_find(gain)))
    return found, worth if model.dimension else with_only_draw(worth)


def record(found: Exploration, worth: Worth | None, settings: Settings, seed: int, replicate: int) -> Run:
    model, budget, descent = found.evaluator.model, found.evaluator.budget, found.descent
    posterior = (found.limit or descent.levels[-1]).samples
    findings = [
        *found.findings,
        *diagnostics.about_levels(model, descent.stop_reason, settings, budget),
        *diagnostics.about_step(found.step_error),
        *assumptions.about_priors(model, posterior),
        *doubts_of(model.simulator, model.by_name(posterior)),
    ]
    if model.has_residuals and not (worth and hides_in_noise(model, worth.misfit)):
        findings += assumptions.about_residuals(model, model.whitened_residuals(found.best[None])[0])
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
        limit=found.limit and _limit_after_cut(found.limit, model.prior_share),
        ladder=found.ladder
        and Ladder(
            misfits=found.ladder.misfits,
            log_weights=found.ladder.log_weights - math.log(model.prior_share.value),
        ),
        worth=worth,
        prior_share=model.prior_share.value,
        simulations=budget.simulations,
        level_simulations=found.level_simulations,
        failed_simulations=budget.failures,
        time_step=time_step_of(model.simulator),
        step_error=found.step_error,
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
