"""Further climbs for a better fit, where a model is wrong and has many parameters.

Such a model fits one part of the data at the cost of another, in several ways. The levels and the chains both
favour the way that is broad, so neither need come near the best one.
"""

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.inference.limit.climbing.ascent import ascend, simulations_a_step
from abcsubsim.inference.numerics.mixture import log_prior
from abcsubsim.inference.robust.covering import Pool
from abcsubsim.inference.robust.fit import Fit
from abcsubsim.inference.simulation.evaluator import Allowance

_STEPS, _BETTER_NATS = 25, 0.5
# So many climbs miss a mode that draws a tenth of them once in 800 times.
_BLIND_CLIMBS, _BLIND_SHARE = 64, 0.25
_CLIMBS_FROM_CHAINS = 8


def from_prior(fit: Fit, rng: np.random.Generator) -> Fit | None:
    """The known fit leads the party, so that climbs which reach it or fall far behind it end early."""
    model, allowance = fit.evaluator.model, fit.evaluator.budget.allowance(_BLIND_SHARE)
    count = int(min(_BLIND_CLIMBS, allowance.left / (_STEPS * simulations_a_step(model) * 2 / 3)))
    if count < 2:
        return None
    return _bettered(fit, np.vstack([fit.best, model.draw_prior(count, rng)]), allowance)


def from_chains(fit: Fit, pool: Pool) -> Fit | None:
    """The chains were a search of their own, so their best draws may lead higher."""
    model, budget = fit.evaluator.model, fit.evaluator.budget
    misfits, own = pool.draws(model).misfits, len(pool.latent) - pool.proposals[-1][0]
    starts = pool.latent[own + np.argsort(misfits[own:], kind="stable")[:_CLIMBS_FROM_CHAINS]]
    most = min(budget.left / 2, _CLIMBS_FROM_CHAINS * _STEPS * simulations_a_step(model))
    return _bettered(fit, starts, Allowance(budget, budget.simulations + most, budget.max_seconds))


def _bettered(fit: Fit, starts: Floats, allowance: Allowance) -> Fit | None:
    ends = ascend(fit.evaluator, starts, allowance)
    height = fit.worth.log_likelihood + float(log_prior(fit.best[None])[0])
    peak = max(filter(None, ends), key=lambda each: each.log_posterior, default=None)
    return Fit.at(fit.evaluator, peak.latent) if peak and peak.log_posterior > height + _BETTER_NATS else None
