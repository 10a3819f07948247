"""Thrifty least squares from many points at once, for when most starts lead nowhere or each run is dear.

A step costs one simulation, since it corrects the Jacobian by Broyden's rule (1965, Math. Comput. 19, 577),
within a trust region. The Jacobian is measured anew only when steps stop gaining, by differences that are
wide enough to see past kinks. That finds a mode's basin. It does not give the mode's exact shape.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Self

import numpy as np
from scipy.linalg.blas import dger

from abcsubsim.arrays import Booleans, Floats, Integers
from abcsubsim.inference.models.model import MAX_BATCH_VALUES, Model
from abcsubsim.inference.numerics.mixture import log_prior
from abcsubsim.inference.search import active_constraints, jacobian
from abcsubsim.inference.search.modes import Mode, laplace
from abcsubsim.inference.simulation.evaluator import Allowance, Evaluator

# In standard deviations of the prior.
_WIDEST_DIFFERENCE, _FIRST_RADIUS, _FRESH_RADIUS, _LARGEST_RADIUS = 0.2, 1.0, 0.3, 1.5
# Far out, a bounded prior's parameter hardly changes any more, and a search would not find its way back.
_FAR_OUT, _OUTWARDS = 2.5, 0.15
_DAMPINGS = np.append(0, np.geomspace(0.1, 1e8, 37))
# So many poor steps call for a new Jacobian, and so many Jacobians that lead nowhere end a search.
_POOR_STEPS, _IDLE_JACOBIANS = 3, 2
# A Jacobian leads nowhere if it gains less than this, or than this share of the way to the leader.
_LEAST_GAIN_NATS, _LEAST_CATCHING_UP, _HURRIED = 0.3, 0.05, 0.1
_MOST_STEPS = 100
# The last of a wide wave would keep all other workers idle.
_STRAGGLERS = 0.2

Known = Callable[[Floats], Booleans]


@dataclass
class _Searches:
    """Those that still go on, a row each."""

    numbers: Integers
    points: Floats
    residuals: Floats
    log_posteriors: Floats
    jacobians: Floats
    grams: Floats
    """Each Jacobian times its transpose."""
    increments: Floats
    radii: Floats
    poor_steps: Integers
    idle_jacobians: Integers
    at_last_jacobian: Floats
    """The log posterior when it was measured."""

    def only(self, rows: Booleans) -> Self:
        return type(self)(*(getattr(self, each.name)[rows] for each in fields(self)))


def descend(
    evaluator: Evaluator[Model],
    starts: Floats,
    allowance: Allowance,
    leader: float = -np.inf,
    known: Known | None = None,
    thrifty: bool = False,
) -> list[Mode | None]:
    """Where each start ended, if it could take a step. One far below the `leader` is given up sooner.

    A search also ends at a point that is `known` to lead to a mode that has been found. A `thrifty` one
    takes no second look where it stalls, and waits for no stragglers.
    """
    model, ends = evaluator.model, list[Mode | None]()
    at_once = max(MAX_BATCH_VALUES // (model.dimension * model.data_count), 1)
    for first in range(0, len(starts), at_once):
        ends += _side_by_side(evaluator, starts[first : first + at_once], allowance, leader, known, thrifty)
        leader = max([leader, *(end.log_posterior for end in ends if end)])
    return ends


def _side_by_side(
    evaluator: Evaluator[Model],
    starts: Floats,
    allowance: Allowance,
    leader: float,
    known: Known | None,
    thrifty: bool,
) -> list[Mode | None]:
    model, found = evaluator.model, list[Mode | None]([None] * len(starts))
    if not (affordable := int(min(allowance.left / (model.dimension + 2), len(starts)))):
        return found
    state = _set_out(evaluator, starts[:affordable])
    for step in range(_MOST_STEPS + 1):
        if not len(state.points):
            break
        leader = max(leader, state.log_posteriors.max())
        needed = np.maximum(
            _LEAST_GAIN_NATS, (_HURRIED if thrifty else _LEAST_CATCHING_UP) * (leader - state.log_posteriors)
        )
        idle = state.log_posteriors - state.at_last_jacobian < needed
        # With few parameters a new Jacobian costs less than steps that try to mend one which has served.
        stale = state.poor_steps >= np.where(idle, _POOR_STEPS, min(_POOR_STEPS, 1 + model.dimension // 4))
        state.idle_jacobians[stale] = ((state.idle_jacobians + 1) * idle)[stale]
        settled = state.idle_jacobians >= (1 if thrifty else _IDLE_JACOBIANS)
        joined = known(state.points) if known else np.zeros(len(settled), dtype=bool)
        settled |= joined
        # As the allowance runs out, the highest go on.
        order = np.argsort(-state.log_posteriors)
        costs = np.cumsum(((1 + stale * model.dimension) * ~settled)[order])[np.argsort(order)]
        ended = settled | (costs > allowance.left) | (step == _MOST_STEPS)
        if thrifty and np.sum(~ended) < _STRAGGLERS * len(starts):
            ended |= state.log_posteriors < leader
        if ended.any():
            for row in np.flatnonzero(joined | ended & np.isfinite(state.at_last_jacobian)).tolist():
                found[state.numbers[row]] = _mode(model, state, row, bool(settled[row]))
            state, stale = state.only(~ended), stale[~ended]
        if stale.any():
            _measure(evaluator, state, np.flatnonzero(stale), allowance.left - costs[~ended].max())
        if len(state.points):
            _step(evaluator, state)
    return found


def _set_out(evaluator: Evaluator[Model], starts: Floats) -> _Searches:
    points, (count, dimension) = jacobian.cells(evaluator.model, starts)[0], starts.shape
    residuals = evaluator.residuals(points)
    log_posteriors = _log_posteriors(evaluator.model, points, residuals)
    return _Searches(
        numbers=np.arange(count),
        points=points,
        residuals=residuals,
        log_posteriors=log_posteriors,
        jacobians=np.zeros((count, dimension, residuals.shape[1])),
        grams=np.zeros((count, dimension, dimension)),
        increments=np.full((count, dimension), _WIDEST_DIFFERENCE),
        radii=np.full(count, _FIRST_RADIUS),
        poor_steps=np.full(count, _POOR_STEPS),
        idle_jacobians=np.zeros(count, dtype=int),
        at_last_jacobian=np.full(count, -np.inf),
    ).only(np.isfinite(log_posteriors))


def _scores(residuals: Floats) -> Floats:
    return np.fmin(np.sqrt(np.einsum("an,an->a", residuals, residuals) / residuals.shape[1]), np.inf)


def _log_posteriors(model: Model, points: Floats, residuals: Floats) -> Floats:
    return model.errors.log_likelihood(_scores(residuals)) + log_prior(points)


def _measure(evaluator: Evaluator[Model], state: _Searches, rows: Integers, spare: float) -> None:
    """Forward differences, to either side, or to the other if that is ruled out or fails."""
    model, points = evaluator.model, state.points[rows]
    dimension = model.dimension
    # By the point's own digits, so that no search depends on which others go on beside it.
    sides = np.floor(1e9 * points + state.idle_jacobians[rows, None]) % 2
    increments = state.increments[rows] * (1 - 2 * sides)

    def stencil() -> Floats:
        return (points[:, None] + np.eye(dimension) * increments[:, None]).reshape(-1, dimension)

    increments[~model.admits(stencil()).reshape(points.shape)] *= -1
    columns = evaluator.residuals(stencil())
    if 0 < (failed := np.isnan(columns[:, 0]) & model.admits(stencil())).sum() <= spare:
        increments[failed.reshape(points.shape)] *= -1
        columns[failed] = evaluator.residuals(stencil()[failed])
    columns = columns.reshape(len(rows), dimension, -1)
    columns -= state.residuals[rows, None]
    columns /= increments[..., None]
    # A whole number stays as it is, and so does a parameter whose neighbour failed, until the next time.
    columns[~np.isfinite(columns.sum(axis=2)) | (jacobian.cells(model, points)[1] > 0)] = 0
    state.jacobians[rows], state.at_last_jacobian[rows] = columns, state.log_posteriors[rows]
    state.grams[rows] = columns @ columns.transpose(0, 2, 1)
    state.poor_steps[rows], state.radii[rows] = 0, np.maximum(state.radii[rows], _FRESH_RADIUS)


def _precisions(model: Model, scores: Floats, grams: Floats) -> tuple[Floats, Floats]:
    """Gauss-Newton's, and −d ln(likelihood) by half the sum of squares."""
    weights = jacobian.likelihood_slope(model, scores) / (scores**2 * model.data_count)
    information = weights[:, None, None] * grams
    return information + np.eye(model.dimension) * (1 + 1e-12 * information), weights


def _step(evaluator: Evaluator[Model], state: _Searches) -> None:
    model = evaluator.model
    precisions, weights = _precisions(model, _scores(state.residuals), state.grams)
    gradients = -weights[:, None] * (state.jacobians @ state.residuals[..., None])[..., 0] - state.points
    steps = _within(state.radii, precisions, gradients)
    reach = np.maximum(np.abs(state.points) + _OUTWARDS, _FAR_OUT)
    steps = np.clip(state.points + steps, -reach, reach) - state.points
    if model.constraint:
        steps = active_constraints.slide(model.admits, state.points, steps, precisions)[0]
    promised = np.einsum("ai,ai->a", steps, gradients - (precisions @ steps[..., None])[..., 0] / 2)
    points, lengths = state.points + steps, np.linalg.norm(steps, axis=1)
    residuals = evaluator.residuals(points)
    log_posteriors = _log_posteriors(model, points, residuals)
    gains = log_posteriors - state.log_posteriors

    # A step that went far wrong says more of the curvature than of the slope.
    surprise = residuals - state.residuals - (steps[:, None] @ state.jacobians)[:, 0]
    surprise[~(gains > -3 * promised - 5)] = 0
    _correct(state, steps / (lengths[:, None] ** 2 + 1e-30), surprise)

    rose = gains > 0
    state.points[rose], state.residuals[rose] = points[rose], residuals[rose]
    state.log_posteriors[rose] = log_posteriors[rose]
    longer = np.minimum(np.maximum(state.radii, 2 * lengths), _LARGEST_RADIUS)
    shorter = np.where(rose, np.maximum(lengths, 0.7 * state.radii), lengths / 2)
    state.radii = np.where(gains > promised / 2, longer, shorter)
    good = gains > np.maximum(_LEAST_GAIN_NATS / 3, promised / 10)
    state.poor_steps[promised < _LEAST_GAIN_NATS / 10] = _POOR_STEPS
    state.poor_steps = np.where(good, np.maximum(state.poor_steps - 1, 0), state.poor_steps + 1)
    # About as wide as the posterior; and narrow, where that led nowhere.
    widths = np.where(state.idle_jacobians > 0, 0.2, 2.0)[:, None] / np.sqrt(np.einsum("aii->ai", precisions))
    state.increments = np.minimum(widths, _WIDEST_DIFFERENCE)


def _correct(state: _Searches, directions: Floats, surprise: Floats) -> None:
    """Broyden's rule adds their outer product to the Jacobian, here in place."""
    squares = np.einsum("an,an->a", surprise, surprise)[:, None]
    half = ((state.jacobians @ surprise[..., None])[..., 0] + squares / 2 * directions)[..., None]
    state.grams += half * directions[:, None] + (half * directions[:, None]).transpose(0, 2, 1)
    for matrix, direction, change in zip(state.jacobians, directions, surprise, strict=True):
        dger(1.0, change, direction, a=matrix.T, overwrite_a=True)


def _within(radii: Floats, precisions: Floats, gradients: Floats) -> Floats:
    """Levenberg's steps, with the least damping that keeps each within its radius."""
    values, axes = np.linalg.eigh(precisions)
    along = (gradients[:, None] @ axes) / (np.maximum(values, 1)[:, None] + _DAMPINGS[:, None])
    lengths = np.linalg.norm(along, axis=2)
    rows, least = (
        np.arange(len(radii)),
        np.minimum((lengths > radii[:, None]).sum(axis=1), len(_DAMPINGS) - 1),
    )
    shortening = np.minimum(radii / (lengths[rows, least] + 1e-300), 1)[:, None]
    return (axes @ along[rows, least, :, None])[..., 0] * shortening


def _mode(model: Model, state: _Searches, row: int, settled: bool) -> Mode:
    scores = _scores(state.residuals[[row]])
    jacobians = state.jacobians[[row]]  # Rounding may have left the corrected product indefinite.
    precision = _precisions(model, scores, jacobians @ jacobians.transpose(0, 2, 1))[0][0]
    return laplace(model, state.points[row].copy(), float(scores[0]), precision, settled)
