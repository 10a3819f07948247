"""Levenberg-Marquardt from many points at once, up to the peaks of the posterior."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from abcsubsim.arrays import Booleans, Floats, Integers
from abcsubsim.inference.limit.climbing import slopes, walls
from abcsubsim.inference.limit.climbing.peaks import NEGLIGIBLE_NATS, Peak, merged, owners, stacked, weighty
from abcsubsim.inference.limit.climbing.symmetry import Symmetry
from abcsubsim.inference.models.model import Model
from abcsubsim.inference.numerics.mixture import log_prior
from abcsubsim.inference.simulation.evaluator import Allowance, Evaluator

_MAX_ITERATIONS = 400
# Each iteration tries these multiples of a start's damping side by side.
_DAMPING_TRIALS = np.array([0.01, 0.1, 1.0, 10.0])
_MAX_STRIDE = 1.5
_SETTLED_NATS = 0.01
# After each step that gains little the differences are taken wider, and on the other side, to see past kinks.
_COARSENESS = np.array([1.0, -30.0, 100.0, -300.0])
_STALLS = len(_COARSENESS)
# A start that would not catch up with the leader in this many iterations is given up.
_HORIZON = 150
# As the allowance runs out, only so many of the highest go on that each has this many iterations left.
_LAST_ITERATIONS = 6


@dataclass
class _Party:
    """The state of each climb."""

    points: Floats
    scores: Floats
    heights: Floats
    precisions: Floats
    slopes: Floats
    strides: Floats
    damping: Floats
    stalls: Integers
    measured: Booleans
    walled: Booleans
    settled: Booleans
    joined: Integers
    """The known peak that it ran into, or −1."""
    follows: Integers
    """The higher climb that it ran into, or itself."""


def simulations_a_step(model: Model) -> int:
    return slopes.simulations_a_point(model) + len(_DAMPING_TRIALS)


def climb(evaluator: Evaluator[Model], starts: Floats) -> list[Peak]:
    """The distinct peaks that matter, the greatest evidence first. Empty if the budget allows no step."""
    ends = ascend(evaluator, starts, evaluator.budget.allowance(1.0))
    return weighty(merged([end for end in ends if end]))


def ascend(
    evaluator: Evaluator[Model],
    starts: Floats,
    allowance: Allowance,
    known: Sequence[Peak] = (),
    symmetry: Symmetry | None = None,
) -> list[Peak | None]:
    """Where each start ended, if it could take a step. One that nears a `known` peak ends there."""
    model, symmetry = evaluator.model, symmetry or Symmetry()
    if allowance.left < len(starts) + simulations_a_step(model):
        return [None] * len(starts)
    party, tops = _set_out(evaluator, slopes.cells(model, starts)[0]), stacked(known)
    for _ in range(_MAX_ITERATIONS):
        affordable = min(allowance.left / simulations_a_step(model), _LAST_ITERATIONS * len(starts))
        active = np.flatnonzero(party.stalls < _STALLS)
        if affordable < 1 or not len(active):
            break
        active = active[np.argsort(-party.heights[active])][: max(int(affordable / _LAST_ITERATIONS), 1)]
        _step(evaluator, party, active, max(party.heights.max(), tops[1].max(initial=-np.inf)))
        _fold(party, symmetry)
        _merge(party, active, tops)
        if evaluator.checkpoint:
            evaluator.checkpoint.save()
    return [_end(model, party, row, known) for row in range(len(starts))]


def _merge(party: _Party, rows: Integers, tops: tuple[Floats, Floats, Floats]) -> None:
    party.joined[rows] = owners(party.points[rows], party.heights[rows] - 10 * _SETTLED_NATS, *tops)
    leaders = np.flatnonzero((party.follows == np.arange(len(party.follows))) & party.measured)
    ahead = party.points[leaders], party.heights[leaders], party.precisions[leaders]
    followed = owners(party.points[rows], party.heights[rows], *ahead)
    party.follows[rows[followed >= 0]] = leaders[followed[followed >= 0]]
    party.stalls[rows[(followed >= 0) | (party.joined[rows] >= 0)]] = _STALLS


def _end(model: Model, party: _Party, row: int, known: Sequence[Peak]) -> Peak | None:
    while party.joined[row] < 0 and party.follows[row] != row:
        row = party.follows[row]
    if party.joined[row] >= 0:
        return replace(known[party.joined[row]], visits=1)
    return _peak(model, party, row) if party.measured[row] else None


def _set_out(evaluator: Evaluator[Model], points: Floats) -> _Party:
    count, dimension = points.shape
    scores = evaluator.scores(points)
    heights = evaluator.model.errors.log_likelihood(scores) + log_prior(points)
    return _Party(
        points=points,
        scores=scores,
        heights=heights,
        precisions=np.tile(np.eye(dimension) * 1e6, (count, 1, 1)),
        slopes=np.zeros_like(points),
        strides=np.zeros_like(points),
        damping=np.full(count, 1e-2),
        stalls=np.where(np.isfinite(heights), 0, _STALLS),
        measured=np.zeros(count, dtype=bool),
        walled=np.zeros(count, dtype=bool),
        settled=np.zeros(count, dtype=bool),
        joined=np.full(count, -1),
        follows=np.arange(count),
    )


def _step(evaluator: Evaluator[Model], party: _Party, rows: Integers, leader: float) -> None:
    model, points = evaluator.model, party.points[rows]
    local = slopes.quadratics(
        evaluator,
        points,
        party.scores[rows],
        party.precisions[rows],
        party.strides[rows],
        _COARSENESS[party.stalls[rows]],
    )
    strides, walled = _strides(model, points, local, party.damping[rows], party.strides[rows])
    trials = (points[:, None] + strides).reshape(-1, points.shape[1])
    scores = evaluator.scores(trials)
    heights = (model.errors.log_likelihood(scores) + log_prior(trials)).reshape(len(rows), -1)
    best = heights.argmax(axis=1)
    gain = heights.max(axis=1) - party.heights[rows]
    factors = np.where(gain > 0, _DAMPING_TRIALS[best], 30)
    party.damping[rows] = np.clip(party.damping[rows] * factors, 1e-13, 1e3)
    # Wide differences blur the shape of a peak, so they are kept only if they led somewhere.
    kept = (party.stalls[rows] == 0) | (gain > _SETTLED_NATS)
    party.precisions[rows[kept]], party.slopes[rows[kept]] = local.precisions[kept], local.slopes[kept]
    party.walled[rows[kept]] = walled[kept]
    _judge(party, rows, gain, leader)

    # A last, slight step is not taken: on a thin ridge the precision holds only where it was measured.
    rose = (gain > 0) & (party.stalls[rows] < _STALLS)
    moved, taken = rows[rose], (np.arange(len(rows)) * len(_DAMPING_TRIALS) + best)[rose]
    sharpening = slopes.sharpening(model, party.scores[moved], scores[taken])[:, None, None]
    party.precisions[moved] *= np.maximum(sharpening, 1)
    party.strides[moved] = trials[taken] - points[rose]
    party.points[moved], party.scores[moved] = trials[taken], scores[taken]
    party.heights[moved] = heights.ravel()[taken]


def _judge(party: _Party, rows: Integers, gain: Floats, leader: float) -> None:
    """End the climbs that are at a peak, that keep gaining little, or that will never catch up."""
    newton = np.linalg.solve(party.precisions[rows], party.slopes[rows, :, None])[..., 0]
    promised = np.maximum(np.einsum("ai,ai->a", newton, party.slopes[rows]) / 2, gain)
    needed = (leader - NEGLIGIBLE_NATS - party.heights[rows]) / _HORIZON
    done = party.measured[rows] & (promised < 2 * np.maximum(needed, _SETTLED_NATS))
    slow = gain < np.maximum(needed, _SETTLED_NATS / 4)
    party.stalls[rows] = np.where(done, _STALLS, np.where(slow, party.stalls[rows] + 1, 0))
    party.settled[rows] = (promised < 20 * _SETTLED_NATS) | party.walled[rows]
    party.measured[rows] = True


def _strides(
    model: Model, points: Floats, local: slopes.Quadratics, damping: Floats, last: Floats
) -> tuple[Floats, Booleans]:
    """(starts, trials, dimension), and which starts have a wall in their way."""
    count, dimension = points.shape
    diagonals = (local.precisions * np.eye(dimension))[:, None]
    damped = local.precisions[:, None] + np.outer(damping, _DAMPING_TRIALS)[:, :, None, None] * diagonals
    solved = np.linalg.solve(damped, np.stack([local.slopes, local.bows], axis=2)[:, None])
    strides = solved[..., 0] / np.maximum(_lengths(solved[..., 0]) / _MAX_STRIDE, 1)
    # A stride that goes on as the last one did is bowed as the valley was (geodesic acceleration).
    repeats = np.einsum("ati,ai->at", strides, last)[..., None] / _lengths(last)[:, None] ** 2
    bows = np.clip(repeats, -30, 30) ** 2 * solved[..., 1]
    aligned = np.abs(repeats) * _lengths(last)[:, None] > 0.9 * _lengths(strides)
    strides += bows * (aligned & (_lengths(bows) < 0.5 * _lengths(strides)))
    if model.constraint is None:
        return strides, np.zeros(count, dtype=bool)
    starts = np.repeat(points, len(_DAMPING_TRIALS), axis=0)
    slid, met = walls.slide(
        model.admits, starts, strides.reshape(starts.shape), damped.reshape(-1, dimension, dimension)
    )
    return slid.reshape(strides.shape), met.reshape(count, -1).sum(axis=1) > 0


def _lengths(vectors: Floats) -> Floats:
    return np.linalg.norm(vectors, axis=-1, keepdims=True) + 1e-100


def _fold(party: _Party, symmetry: Symmetry) -> None:
    if symmetry.families:
        orders, rows = symmetry.orders(party.points), np.arange(len(party.points))[:, None]
        for vectors in (party.points, party.slopes, party.strides):
            vectors[:] = vectors[rows, orders]
        party.precisions[:] = party.precisions[rows[:, None], orders[:, :, None], orders[:, None]]


def _peak(model: Model, party: _Party, row: int) -> Peak:
    precision, score, height = party.precisions[row], float(party.scores[row]), float(party.heights[row])
    dimension = len(precision)
    informed = dimension - float(np.trace(np.linalg.inv(precision)))
    if party.walled[row]:  # Against a wall the posterior falls off with its slope, not with its curvature.
        precision = precision + np.outer(party.slopes[row], party.slopes[row])
    log_volume = dimension * math.log(2 * math.pi) - np.linalg.slogdet(precision)[1]
    log_volume -= informed * math.log(slopes.softening(model, score, informed / 2))
    softer = slopes.softening(model, score, informed)
    precision = softer * precision + np.eye(dimension) * (1 - softer + 1e-12 * precision)
    return Peak(
        party.points[row].copy(),
        score,
        height,
        precision,
        height + float(log_volume) / 2,
        bool(party.settled[row]),
    )
