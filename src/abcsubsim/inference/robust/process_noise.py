"""The effective number of observations under process noise, or an unmeasured input.

Its covariance in the output is found by Monte Carlo: the best fit is simulated under slightly disturbed
inputs. The sandwich adjustment then turns that into a count.
"""

import copy
from dataclasses import replace
from functools import partial

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.inference.models.model import Model
from abcsubsim.inference.robust import sandwich
from abcsubsim.inference.robust.fit import Fit
from abcsubsim.inference.simulation.abilities import Driven
from abcsubsim.inference.tuning import LEAST_DISTURBANCES

# As a share of the input: small, so that the response changes linearly.
_DISTURBANCE = 0.01
_MOST_DISTURBANCES = 192
# White residuals seldom hide any process noise, so fewer serve to look for it.
_SCREENING_DISTURBANCES = 48
# Bounds the memory of the disturbed responses, to about 100 MB.
_MOST_VALUES = 12_000_000


def shaking_counts(fit: Fit) -> tuple[float, float | None] | None:
    """The count for the posterior, and the cautious one."""
    residuals, white, changes = fit.residuals, fit.worth.white, fit.changes
    if changes is None:
        wanted = _SCREENING_DISTURBANCES if white else _MOST_DISTURBANCES
        changes = changes_of(fit, int(min(wanted, fit.evaluator.budget.left // 3)))
    if changes is None:
        return None
    cautious = None if white else sandwich.count_from_shaking(residuals, fit.basis, changes, None, white)
    return sandwich.count_from_shaking(
        residuals, fit.basis, changes, residuals - fit.at_rest, white
    ), cautious


def affordable(simulations: float) -> int:
    """In few sizes, so that a somewhat larger budget simulates the same."""
    sizes = (_MOST_DISTURBANCES // 2**halvings for halvings in range(4))
    return next((size for size in sizes if size <= simulations), 0)


def changes_of(fit: Fit, count: int) -> Floats | None:
    """Of the residuals, under that many disturbances. None if they are too few, or change nothing."""
    evaluator, model, best, residuals = fit.evaluator, fit.evaluator.model, fit.best, fit.residuals
    count = min(count, max(_MOST_VALUES // len(residuals), LEAST_DISTURBANCES))
    if (
        not isinstance(model.simulator, Driven)
        or count < LEAST_DISTURBANCES
        or evaluator.budget.refusal(count)
    ):
        return None
    if not (drives := model.simulator.drives()):
        return None
    sources = [
        sandwich.Disturbances(values.reshape(len(values), -1).mean(axis=1), dt) for values, dt in drives
    ]
    # Whole responses would swell the journal, which only a slow simulator is worth.
    evaluator = replace(evaluator, checkpoint=None) if model.compiled else evaluator
    rows = np.column_stack([np.arange(count), np.tile(best, (count, 1))])
    changes = evaluator.evaluate("disturbed", partial(_disturbed, model, sources), rows, unit=1) - residuals
    changes = changes[np.isfinite(changes).all(axis=1)]
    return changes if len(changes) >= count / 2 and changes.any() else None


def _disturbed(model: Model, sources: list[sandwich.Disturbances], rows: Floats) -> Floats:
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
