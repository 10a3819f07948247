"""From a finished exploration to the plain data of a Run."""

import numpy as np

from abcsubsim.inference import assumptions, diagnostics
from abcsubsim.inference.exploring import Exploration
from abcsubsim.inference.models.model import Model
from abcsubsim.inference.results import Run
from abcsubsim.inference.settings import Settings
from abcsubsim.inference.simulation.abilities import doubts_of, time_step_of


def record(found: Exploration, settings: Settings, seed: int, replicate: int) -> Run:
    model, budget, descent = found.evaluator.model, found.evaluator.budget, found.descent
    posterior = (found.limit or descent.levels[-1]).samples
    findings = [
        *found.findings,
        *diagnostics.about_levels(model, descent.stop_reason, settings, budget),
        *diagnostics.about_step(found.step_error),
        *assumptions.about_priors(model, posterior),
        *doubts_of(model.simulator, model.by_name(posterior)),
    ]
    if isinstance(model, Model):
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
        limit=found.limit,
        ladder=found.ladder,
        simulations=budget.simulations,
        level_simulations=found.level_simulations,
        failed_simulations=budget.failures,
        time_step=time_step_of(model.simulator),
        step_error=found.step_error,
        findings=tuple(findings),
    )
