"""Levenberg-Marquardt from many points at once, up to the posterior's modes.

See Marquardt (1963), J. Soc. Ind. Appl. Math. 11, 431. A step follows a curved valley by geodesic
acceleration (Transtrum and Sethna, 2012, arXiv:1201.5885).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from abcsubsim.arrays import Booleans, Floats, Integers
from abcsubsim.inference.models.model import Model
from abcsubsim.inference.numerics.mixture import log_prior
from abcsubsim.inference.search import active_constraints, jacobian
from abcsubsim.inference.search.modes import NEGLIGIBLE_NATS, Mode, laplace, merged, owners, stacked, weighty
from abcsubsim.inference.search.symmetry import Symmetry
from abcsubsim.inference.simulation.evaluator import Allowance, Evaluator

_MAX_ITERATIONS = 400
# Each iteration tries these multiples of a start's damping side by side.
_DAMPING_TRIALS = np.array([0.01, 0.1, 1.0, 10.0])
_LONGEST_STEP = 1.5
_SETTLED_NATS = 0.01
# After each step that gains little the differences are taken wider, and on the other side, to see past kinks.
_COARSENESS = np.array([1.0, -30.0, 100.0, -300.0])
_STALLS = len(_COARSENESS)
# A start that would not catch up with the leader in this many iterations is given up.
_HORIZON = 150
# As the allowance runs out, only so many of the highest go on that each has this many iterations left.
_LAST_ITERATIONS = 6


@dataclass
class _Searches:
    """The state of each search."""

    points: Floats
    scores: Floats
    log_posteriors: Floats
    precisions: Floats
    gradients: Floats
    steps: Floats
    damping: Floats
    stalls: Integers
    measured: Booleans
    constrained: Booleans
    settled: Booleans
    joined: Integers
    """The known mode that it ran into, or −1."""
    follows: Integers
    """The higher search that it ran into, or itself."""


def simulations_a_step(model: Model) -> int:
    return jacobian.simulations_a_point(model) + len(_DAMPING_TRIALS)


def find_modes(evaluator: Evaluator[Model], starts: Floats) -> list[Mode]:
    """The distinct modes that matter, the greatest evidence first. Empty if the budget allows no step."""
    ends = maximise(evaluator, starts, evaluator.budget.allowance(1.0))
    return weighty(merged([end for end in ends if end]))


def maximise(
    evaluator: Evaluator[Model],
    starts: Floats,
    allowance: Allowance,
    known: Sequence[Mode] = (),
    symmetry: Symmetry | None = None,
) -> list[Mode | None]:
    """Where each start ended, if it could take a step. One that nears a `known` mode ends there."""
    model, symmetry = evaluator.model, symmetry or Symmetry()
    if allowance.left < len(starts) + simulations_a_step(model):
        return [None] * len(starts)
    state, tops = _set_out(evaluator, jacobian.cells(model, starts)[0]), stacked(known)
    for _ in range(_MAX_ITERATIONS):
        affordable = min(allowance.left / simulations_a_step(model), _LAST_ITERATIONS * len(starts))
        active = np.flatnonzero(state.stalls < _STALLS)
        if affordable < 1 or not len(active):
            break
        active = active[np.argsort(-state.log_posteriors[active])][
            : max(int(affordable / _LAST_ITERATIONS), 1)
        ]
        _step(evaluator, state, active, max(state.log_posteriors.max(), tops[1].max(initial=-np.inf)))
        _fold(state, symmetry)
        _merge(state, active, tops)
        if evaluator.checkpoint:
            evaluator.checkpoint.save()
    return [_end(model, state, row, known) for row in range(len(starts))]


def _merge(state: _Searches, rows: Integers, tops: tuple[Floats, Floats, Floats]) -> None:
    state.joined[rows] = owners(state.points[rows], state.log_posteriors[rows] - 10 * _SETTLED_NATS, *tops)
    leaders = np.flatnonzero((state.follows == np.arange(len(state.follows))) & state.measured)
    ahead = state.points[leaders], state.log_posteriors[leaders], state.precisions[leaders]
    followed = owners(state.points[rows], state.log_posteriors[rows], *ahead)
    state.follows[rows[followed >= 0]] = leaders[followed[followed >= 0]]
    state.stalls[rows[(followed >= 0) | (state.joined[rows] >= 0)]] = _STALLS


def _end(model: Model, state: _Searches, row: int, known: Sequence[Mode]) -> Mode | None:
    while state.joined[row] < 0 and state.follows[row] != row:
        row = state.follows[row]
    if state.joined[row] >= 0:
        return replace(known[state.joined[row]], visits=1)
    return _mode(model, state, row) if state.measured[row] else None


def _set_out(evaluator: Evaluator[Model], points: Floats) -> _Searches:
    count, dimension = points.shape
    scores = evaluator.scores(points)
    log_posteriors = evaluator.model.errors.log_likelihood(scores) + log_prior(points)
    return _Searches(
        points=points,
        scores=scores,
        log_posteriors=log_posteriors,
        precisions=np.tile(np.eye(dimension) * 1e6, (count, 1, 1)),
        gradients=np.zeros_like(points),
        steps=np.zeros_like(points),
        damping=np.full(count, 1e-2),
        stalls=np.where(np.isfinite(log_posteriors), 0, _STALLS),
        measured=np.zeros(count, dtype=bool),
        constrained=np.zeros(count, dtype=bool),
        settled=np.zeros(count, dtype=bool),
        joined=np.full(count, -1),
        follows=np.arange(count),
    )


def _step(evaluator: Evaluator[Model], state: _Searches, rows: Integers, leader: float) -> None:
    model, points = evaluator.model, state.points[rows]
    local = jacobian.quadratics(
        evaluator,
        points,
        state.scores[rows],
        state.precisions[rows],
        state.steps[rows],
        _COARSENESS[state.stalls[rows]],
    )
    steps, constrained = _trial_steps(model, points, local, state.damping[rows], state.steps[rows])
    trials = (points[:, None] + steps).reshape(-1, points.shape[1])
    scores = evaluator.scores(trials)
    log_posteriors = (model.errors.log_likelihood(scores) + log_prior(trials)).reshape(len(rows), -1)
    best = log_posteriors.argmax(axis=1)
    gain = log_posteriors.max(axis=1) - state.log_posteriors[rows]
    factors = np.where(gain > 0, _DAMPING_TRIALS[best], 30)
    state.damping[rows] = np.clip(state.damping[rows] * factors, 1e-13, 1e3)
    # Wide differences blur the shape of a mode, so they are kept only if they led somewhere.
    kept = (state.stalls[rows] == 0) | (gain > _SETTLED_NATS)
    state.precisions[rows[kept]], state.gradients[rows[kept]] = local.precisions[kept], local.gradients[kept]
    state.constrained[rows[kept]] = constrained[kept]
    _judge(state, rows, gain, leader)

    # A last, slight step is not taken: on a thin ridge the precision holds only where it was measured.
    rose = (gain > 0) & (state.stalls[rows] < _STALLS)
    moved, taken = rows[rose], (np.arange(len(rows)) * len(_DAMPING_TRIALS) + best)[rose]
    sharpening = jacobian.sharpening(model, state.scores[moved], scores[taken])[:, None, None]
    state.precisions[moved] *= np.maximum(sharpening, 1)
    state.steps[moved] = trials[taken] - points[rose]
    state.points[moved], state.scores[moved] = trials[taken], scores[taken]
    state.log_posteriors[moved] = log_posteriors.ravel()[taken]


def _judge(state: _Searches, rows: Integers, gain: Floats, leader: float) -> None:
    """End the searches that are at a mode, that keep gaining little, or that will never catch up."""
    newton = np.linalg.solve(state.precisions[rows], state.gradients[rows, :, None])[..., 0]
    promised = np.maximum(np.einsum("ai,ai->a", newton, state.gradients[rows]) / 2, gain)
    needed = (leader - NEGLIGIBLE_NATS - state.log_posteriors[rows]) / _HORIZON
    done = state.measured[rows] & (promised < 2 * np.maximum(needed, _SETTLED_NATS))
    slow = gain < np.maximum(needed, _SETTLED_NATS / 4)
    state.stalls[rows] = np.where(done, _STALLS, np.where(slow, state.stalls[rows] + 1, 0))
    state.settled[rows] = (promised < 20 * _SETTLED_NATS) | state.constrained[rows]
    state.measured[rows] = True


def _trial_steps(
    model: Model, points: Floats, local: jacobian.Quadratics, damping: Floats, last: Floats
) -> tuple[Floats, Booleans]:
    """(starts, trials, dimension), and which starts have a wall in their way."""
    count, dimension = points.shape
    diagonals = (local.precisions * np.eye(dimension))[:, None]
    damped = local.precisions[:, None] + np.outer(damping, _DAMPING_TRIALS)[:, :, None, None] * diagonals
    solved = np.linalg.solve(damped, np.stack([local.gradients, local.bows], axis=2)[:, None])
    steps = solved[..., 0] / np.maximum(_lengths(solved[..., 0]) / _LONGEST_STEP, 1)
    # A step that goes on as the last one did is bowed as the valley was (geodesic acceleration).
    repeats = np.einsum("ati,ai->at", steps, last)[..., None] / _lengths(last)[:, None] ** 2
    bows = np.clip(repeats, -30, 30) ** 2 * solved[..., 1]
    aligned = np.abs(repeats) * _lengths(last)[:, None] > 0.9 * _lengths(steps)
    steps += bows * (aligned & (_lengths(bows) < 0.5 * _lengths(steps)))
    if model.constraint is None:
        return steps, np.zeros(count, dtype=bool)
    starts = np.repeat(points, len(_DAMPING_TRIALS), axis=0)
    slid, met = active_constraints.slide(
        model.admits, starts, steps.reshape(starts.shape), damped.reshape(-1, dimension, dimension)
    )
    return slid.reshape(steps.shape), met.reshape(count, -1).sum(axis=1) > 0


def _lengths(vectors: Floats) -> Floats:
    return np.linalg.norm(vectors, axis=-1, keepdims=True) + 1e-100


def _fold(state: _Searches, symmetry: Symmetry) -> None:
    if symmetry.families:
        orders, rows = symmetry.orders(state.points), np.arange(len(state.points))[:, None]
        for vectors in (state.points, state.gradients, state.steps):
            vectors[:] = vectors[rows, orders]
        state.precisions[:] = state.precisions[rows[:, None], orders[:, :, None], orders[:, None]]


def _mode(model: Model, state: _Searches, row: int) -> Mode:
    point, score = state.points[row].copy(), float(state.scores[row])
    wall = state.gradients[row] if state.constrained[row] else None
    return laplace(model, point, score, state.precisions[row], bool(state.settled[row]), wall)
