"""The last stage of a run: what its data are worth, and the draws with which that can be applied."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.inference.limit.ladder import Rungs
from abcsubsim.inference.models.model import Model
from abcsubsim.inference.numerics.mixture import Mixture
from abcsubsim.inference.robust import counting
from abcsubsim.inference.robust.causes import find_causes
from abcsubsim.inference.robust.covering import OfEvents, Pool, cover, misfits_of
from abcsubsim.inference.robust.worth import Worth, worth_of_fit
from abcsubsim.inference.simulation.abilities import Driven
from abcsubsim.inference.simulation.evaluator import Evaluator

RESERVE = 0.06
"""The share of a run's budget that is kept for this stage."""

_NUDGE = 2e-3
_DISTURBANCE = 0.01
_MOST_DISTURBANCES, _LEAST_DISTURBANCES = 192, 24
# White residuals seldom hide any shaking, so fewer serve to look for it.
_SCREENING_DISTURBANCES = 48
_MOST_VALUES = 12_000_000
# Causes are sought if a channel is left with this much of its RMS.
_SUSPECT_ERROR = 0.6
_CAUSE_SHARE, _LEAST_FOR_CAUSES, _MOST_FOR_CAUSES = 0.05, 1000, 2500


def weigh_data(
    evaluator: Evaluator[Model], best: Floats, rungs: Rungs | None, has_limit: bool, rng: np.random.Generator
) -> Worth | None:
    """None if the best fit, which is in latent space, cannot be simulated again."""
    model = evaluator.model
    evaluator.budget.release_reserve()
    response = model.respond(model.parameters(best[None]))
    if (worth := worth_of_fit(model.errors, response)) is None:
        return None
    if alone := model.events_alone() if isinstance(model, OfEvents) else ():
        worth, information = _counted_by_event(evaluator, alone, worth, best, has_limit)
    else:
        worth, information = _counted(evaluator, worth, best, response, has_limit)
    if has_limit:
        pool = Pool.empty(model.dimension)
        if rungs and not alone:
            pool.add(rungs.latent, rungs.misfits, rungs.proposal)
        elif rungs and not evaluator.budget.refusal(2 * len(rungs.latent)):
            pool.add(rungs.latent, misfits_of(evaluator, rungs.latent, worth), rungs.proposal)
        if worth.count < model.data_count and model.dimension:
            cover(evaluator, pool, worth, _about_mode(best, information), rng)
        worth = replace(worth, draws=pool.draws(model) if len(pool.misfits) else None)
    return _with_causes(evaluator, worth, best, response[0].reshape(len(model.data), -1), rng)


def _counted(
    evaluator: Evaluator[Model], worth: Worth, best: Floats, response: Floats, has_limit: bool
) -> tuple[Worth, Floats]:
    """With its counts; and what the data, so counted, add to the precision of the latent parameters."""
    model = evaluator.model
    residuals = model.errors.whitened(response)[0]
    slopes = _sensitivities(evaluator, best, residuals) / worth.misfit
    basis = _felt_directions(slopes, _at_rest(model))
    counts = _shaking_counts(evaluator, best, residuals, basis, worth.white) if has_limit else None
    shaking_count, cautious_count = counts or (None, None)
    worth = replace(
        worth,
        residual_count=worth.count if worth.white else _residual_count(model, residuals, basis),
        shaking_count=shaking_count,
        cautious_count=cautious_count,
    )
    return worth, worth.posterior_counts[0] / model.data_count * slopes @ slopes.T


def _counted_by_event(
    evaluator: Evaluator[Model], alone: Sequence[Model], worth: Worth, best: Floats, has_limit: bool
) -> tuple[Worth, Floats]:
    """Each event is counted as if it were the only one."""
    events, information = [], np.zeros((len(best), len(best)))
    for model in alone:
        response = model.respond(model.parameters(best[None]))
        own = worth_of_fit(model.errors, response)
        assert own
        # The journal would take one event's answers for another's.
        own, added = _counted(
            replace(evaluator, model=model, checkpoint=None), own, best, response, has_limit
        )
        events.append(own)
        information += added
    shares = np.array([model.data_count for model in alone]) / evaluator.model.data_count
    shaken = all(each.shaking_count is not None for each in events)
    return replace(
        worth,
        events=tuple(events),
        relative_error=float(np.nansum(shares / [each.relative_error**2 for each in events]) ** -0.5),
        white=all(each.white for each in events),
        residual_count=sum(each.residual_count for each in events),
        shaking_count=sum(each.shaking_count or 0.0 for each in events) if shaken else None,
    ), information


def _at_rest(model: Model) -> Floats:
    """The residuals of a response that is 0 throughout."""
    return model.errors.whitened(np.zeros((1, *model.data.shape)))[0]


def _sensitivities(evaluator: Evaluator[Model], best: Floats, residuals: Floats) -> Floats:
    """(dimension, n), by a nudge to whichever side the constraint allows. 0 where that fails."""
    model, steps = evaluator.model, _NUDGE * np.eye(len(best))
    if not len(best) or evaluator.budget.simulations + len(best) > evaluator.budget.max_simulations:
        return np.zeros((len(best), len(residuals)))
    signs = np.where(model.admits(best + steps), 1.0, -1.0)[:, None]
    nudged = evaluator.evaluate("residuals", model.whitened_residuals, best + signs * steps, unit=1)
    slopes = (nudged - residuals) * signs / _NUDGE
    return np.where(np.isfinite(slopes).all(axis=1, keepdims=True), slopes, 0.0)


def _felt_directions(slopes: Floats, data: Floats) -> Floats:
    """Orthonormal rows for the directions in which the data say more than the prior; else the data's own."""
    _, sizes, directions = np.linalg.svd(slopes, full_matrices=False)
    return directions[sizes > 1] if (sizes > 1).any() else data[None] / (np.linalg.norm(data) or 1.0)


def _about_mode(best: Floats, information: Floats) -> Mixture:
    covariance = np.linalg.inv(np.eye(len(best)) + information)
    floor = np.diag(1e-9 * np.diag(covariance))
    return Mixture(np.ones(1), best[None], np.linalg.cholesky((covariance + covariance.T) / 2 + floor)[None])


def _residual_count(model: Model, residuals: Floats, basis: Floats) -> float:
    return counting.count_from_residuals(model.errors.as_table(residuals), model.errors.as_table(basis.T))


def _shaking_counts(
    evaluator: Evaluator[Model], best: Floats, residuals: Floats, basis: Floats, white: bool
) -> tuple[float, float | None] | None:
    """The count for the posterior, and the cautious one."""
    model, budget = evaluator.model, evaluator.budget
    wanted = _SCREENING_DISTURBANCES if white else _MOST_DISTURBANCES
    affordable = max(_MOST_VALUES // len(residuals), _LEAST_DISTURBANCES)
    count = int(min(wanted, affordable, (budget.max_simulations - budget.simulations) // 3))
    if not isinstance(model.simulator, Driven) or count < _LEAST_DISTURBANCES or budget.refusal(count):
        return None
    if not (drives := model.simulator.drives()):
        return None
    sources = [
        counting.Disturbances(values.reshape(len(values), -1).mean(axis=1), dt) for values, dt in drives
    ]
    # Whole responses would swell the journal, which only a slow simulator is worth.
    evaluator = replace(evaluator, checkpoint=None) if model.compiled else evaluator
    rows = np.column_stack([np.arange(count), np.tile(best, (count, 1))])
    changes = evaluator.evaluate("disturbed", partial(_disturbed, model, sources), rows, unit=1) - residuals
    changes = changes[np.isfinite(changes).all(axis=1)]
    if len(changes) < count / 2 or not changes.any():
        return None
    cautious = None if white else counting.count_from_shaking(residuals, basis, changes, None, white)
    return counting.count_from_shaking(
        residuals, basis, changes, residuals - _at_rest(model), white
    ), cautious


def _disturbed(model: Model, sources: list[counting.Disturbances], rows: Floats) -> Floats:
    """The residuals for each (number of a disturbance, latent draw). Every run has the same ones."""
    drives, residuals = model.simulator.drives(), []
    for number, *latent in rows:
        extras = [
            each.draw(np.random.default_rng([int(number), event])) for event, each in enumerate(sources)
        ]
        shaken = copy.copy(model)
        shaken.simulator = model.simulator.driven_by(
            [(values.T + _DISTURBANCE * extra).T for (values, _), extra in zip(drives, extras, strict=True)]
        )
        residuals.append(shaken.whitened_residuals(np.array([latent]))[0])
    return np.array(residuals)


def _with_causes(
    evaluator: Evaluator[Model], worth: Worth, best: Floats, response: Floats, rng: np.random.Generator
) -> Worth:
    model, budget = evaluator.model, evaluator.budget
    data = model.data.reshape(response.shape)
    suspect = np.nansum((data - response) ** 2, axis=0) > _SUSPECT_ERROR**2 * np.nansum(data**2, axis=0)
    if not suspect.any() or worth.is_noise or not model.dimension or budget.refusal(1):
        return worth
    wanted = np.clip(_CAUSE_SHARE * budget.simulations, _LEAST_FOR_CAUSES, _MOST_FOR_CAUSES)
    allowed = int(min(wanted, budget.max_simulations - budget.simulations))
    causes, cured_error = find_causes(evaluator, best[None], response, allowed, rng)
    return replace(worth, causes=causes, cured_error=cured_error)
