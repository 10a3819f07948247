"""The effective number of observations at a best fit, and the causes of a poor one.

The count is the smallest of those from the residuals and from process noise (`sandwich`). A model that has
no free damping is first fitted with one (`damping`). docs/method.md derives them.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.inference.models.model import Model
from abcsubsim.inference.noise_size import hides_in_noise
from abcsubsim.inference.robust import sandwich
from abcsubsim.inference.robust.causes import find_causes
from abcsubsim.inference.robust.damping import fit_with_free_damping
from abcsubsim.inference.robust.fit import Fit
from abcsubsim.inference.robust.process_noise import shaking_counts
from abcsubsim.inference.robust.worth import Worth
from abcsubsim.inference.search import lineages
from abcsubsim.inference.search.modes import Mode, mixture_of
from abcsubsim.inference.search.multistart import Multistart
from abcsubsim.inference.simulation.evaluator import Evaluator

# So many fits are counted about the best one, each that far below it: as near as a search comes.
_NEIGHBOURS, _NEIGHBOUR_NATS = 8, 0.05
_OTHER_ENDS = 5
# Among jumps few neighbours are left to count. This is then about how seeds differ, on real tests.
_UNMEASURED_ERROR = 0.01
# One that is further below has left a curved ridge, and its residuals are no longer the best fit's.
_FURTHEST_NATS = 1.0
# Causes are sought if a channel is left with this much of its RMS.
_SUSPECT_ERROR = 0.6
_CAUSE_SHARE, _LEAST_FOR_CAUSES, _MOST_FOR_CAUSES = 0.05, 1000, 2500


def adjusted(evaluator: Evaluator[Model], best: Floats, has_limit: bool = True) -> Fit | None:
    """The fit with its counts. None for a model without residuals, or a fit that fails to simulate."""
    if not evaluator.model.has_residuals or (fit := Fit.at(evaluator, best)) is None:
        return None
    return replace(fit, worth=counted(fit, has_limit))


def counted(fit: Fit, has_limit: bool = True) -> Worth:
    return fit.worth if hides_in_noise(fit.evaluator.model, fit.worth.misfit) else _weighed(fit, has_limit)


def misfits(evaluator: Evaluator[Model], best: Floats) -> bool:
    """Whether this fit's residuals contradict the error model."""
    fit = Fit.at(evaluator, best) if evaluator.model.has_residuals else None
    return fit is not None and not fit.worth.white


def with_search_errors(fit: Fit, search: Multistart, rng: np.random.Generator) -> Fit:
    """The robust evidence rests on the best fit and its count, and another search ends a little elsewhere.

    On a kink, or where the data only just inform a direction, that moves the count by several per cent. So
    the count is averaged over the fit's neighbours, and its error is what they and the other ends show.
    """
    worth, dimension = fit.worth, len(fit.best)
    if worth.white or not search.ends:
        return fit
    steps = rng.standard_normal((_NEIGHBOURS, dimension)) * np.sqrt(2 * _NEIGHBOUR_NATS / dimension)
    near = _count_ratios(fit, replace(search.best, latent=fit.best, score=worth.misfit), steps)
    near = np.vstack([near, np.zeros(near.shape[1])])
    shift, scatter = near.mean(axis=0), near.var(axis=0).mean()
    # A search often ends on a jump, which spoils the Jacobian there. So the others too are counted beside it.
    far = [_count_ratios(fit, end, steps[:3]) for end in search.alternatives[:_OTHER_ENDS]]
    excess = [np.mean((np.median(each, axis=0) - shift) ** 2) - scatter / 2 for each in far if len(each)]
    elsewhere = lineages.shortfall(np.sqrt(np.maximum([0.0, *excess], 0))) ** 2
    # Searches that all end at one point differ only by the error of the neighbours' mean.
    nearby = scatter if search.error else scatter / len(near)
    unmeasured = _UNMEASURED_ERROR * (len(near) <= _NEIGHBOURS // 2)
    parts = [
        replace(each, residual_count=min(each.residual_count * math.exp(by), len(own.residuals)))
        for each, own, by in zip(worth.events or [worth], fit.events or [fit], shift, strict=True)
    ]
    worth = replace(worth, events=tuple(parts)) if worth.events else worth
    worth = replace(
        worth,
        residual_count=sum(each.residual_count for each in parts),
        log_likelihood_error=search.error,
        count_error=math.sqrt(nearby + elsewhere + unmeasured**2),
    )
    return replace(fit, worth=worth)


def _count_ratios(fit: Fit, end: Mode, steps: Floats) -> Floats:
    """(steps from the end, events): ln of the residuals' count over the fit's, while the budget lasts."""
    evaluator, own, rows = fit.evaluator, fit.worth.events or [fit.worth], []
    least = evaluator.model.errors.log_likelihood(np.array([end.score]))[0] - _FURTHEST_NATS
    for point in end.latent + steps @ mixture_of([end]).factors[0].T:
        if (
            evaluator.budget.refusal((len(point) + 2) * len(own))
            or not evaluator.model.admits(point[None])[0]
        ):
            continue
        other = Fit.at(evaluator, point)
        if other and other.worth.log_likelihood > least:
            found = _counted(other, has_limit=False)
            pairs = list(zip(found.events or [found], own, strict=True))
            if all(new.white == old.white for new, old in pairs):
                rows.append([math.log(new.residual_count / old.residual_count) for new, old in pairs])
    return np.array(rows).reshape(-1, len(own))


def _weighed(fit: Fit, has_limit: bool) -> Worth:
    if not (freed := has_limit and not fit.worth.white and fit_with_free_damping(fit)):
        return _counted(fit, has_limit)
    damped, ratio = freed
    damped_worth = _counted(damped, has_limit)
    if damped is fit:
        return replace(damped_worth, damped=damped_worth)
    return replace(_counted(fit, has_limit, (damped, damped_worth)), damped=damped_worth, damping_ratio=ratio)


def _counted(fit: Fit, has_limit: bool, damped: tuple[Fit, Worth] | None = None) -> Worth:
    """With its counts. `damped` is the fit with a free damping, and what that is worth."""
    if fit.events:
        others = zip(damped[0].events, damped[1].events or (), strict=True) if damped else ()
        return _joined(
            fit, [_counted(own, has_limit, other) for own, other in zip_longest(fit.events, others)]
        )
    errors, worth, total = fit.evaluator.model.errors, fit.worth, len(fit.residuals)
    if not worth.white:
        tables = errors.as_table(fit.residuals), errors.as_table(fit.weighted_basis.T)
        worth = replace(worth, residual_count=sandwich.count_from_residuals(*tables))
    if damped is None:
        shaking, cautious = (has_limit and shaking_counts(fit)) or (None, None)
        return replace(worth, shaking_count=shaking, cautious_count=cautious)
    # A count is in proportion to the sum of squares that it is applied to.
    growth, moved = (worth.misfit / damped[1].misfit) ** 2, damped[0].best[: len(fit.best)] - fit.best
    shaking, cautious = (
        each and sandwich.bounded_count(each * growth, 1, total)
        for each in (damped[1].shaking_count, damped[1].cautious_count)
    )
    bias = sandwich.bounded_count(len(fit.basis) * total, float(np.sum((moved @ fit.jacobian) ** 2)), total)
    return replace(worth, shaking_count=shaking, cautious_count=cautious, bias_count=bias)


def _joined(fit: Fit, events: Sequence[Worth]) -> Worth:
    shares = np.array([len(each.residuals) for each in fit.events]) / fit.evaluator.model.data_count
    shaken = all(each.shaking_count is not None for each in events)
    return replace(
        fit.worth,
        events=tuple(events),
        spread=None,
        relative_error=float(np.nansum(shares / [each.relative_error**2 for each in events]) ** -0.5),
        white=all(each.white for each in events),
        residual_count=sum(each.residual_count for each in events),
        shaking_count=sum(each.shaking_count or 0.0 for each in events) if shaken else None,
    )


def with_causes(fit: Fit, rng: np.random.Generator) -> Worth:
    worth = fit.worth
    evaluator, model, budget = fit.evaluator, fit.evaluator.model, fit.evaluator.budget
    response = fit.response[0].reshape(len(model.data), -1)
    data = model.data.reshape(response.shape)
    suspect = np.nansum((data - response) ** 2, axis=0) > _SUSPECT_ERROR**2 * np.nansum(data**2, axis=0)
    if hides_in_noise(model, worth.misfit):
        return worth
    if not suspect.any() or worth.is_noise or not model.dimension or budget.refusal(1):
        return worth
    wanted = np.clip(_CAUSE_SHARE * budget.simulations, _LEAST_FOR_CAUSES, _MOST_FOR_CAUSES)
    allowed = int(min(wanted, budget.max_simulations - budget.simulations))
    causes, cured_error = find_causes(evaluator, fit.best[None], response, allowed, rng)
    return replace(worth, causes=causes, cured_error=cured_error)
