"""An active-set method: steps that slide along a constraint's wall. Finding the wall needs no simulation.

See Nocedal and Wright (2006), Numerical Optimization, chapter 16.
"""

from collections.abc import Callable

import numpy as np

from abcsubsim.arrays import Booleans, Floats

Admits = Callable[[Floats], Booleans]

_MOST_WALLS, _SECTIONS = 3, 10
_STIFFNESS = 1e4
# A wall's direction is measured from this far within it, and up to this many times as far along it.
_STANDOFF, _PROBE_RANGE = 1e-3, 300.0
_PUSHES = np.geomspace(1e-5, 0.5, 12)


def slide(admits: Admits, points: Floats, strides: Floats, stiffness: Floats) -> tuple[Floats, Booleans]:
    """Strides that end within the constraint, and which of them met a wall.

    Each stride is the best of a quadratic model with that `stiffness`, and stays the best along the walls.
    """
    strides, compliance = strides.copy(), np.linalg.inv(stiffness)
    met = ~admits(points + strides)
    rows = np.flatnonzero(met)
    for _ in range(_MOST_WALLS):
        if not len(rows):
            return strides, met
        reached = _free_share(admits, points[rows], strides[rows])[:, None] * strides[rows]
        normals = _normals(admits, points[rows] + reached, strides[rows])
        give = np.einsum("aij,aj->ai", compliance[rows], normals)
        softness = np.einsum("ai,ai->a", give, normals)[:, None] * (1 + 1 / _STIFFNESS) + 1e-300
        excess = np.einsum("ai,ai->a", strides[rows] - reached, normals)[:, None]
        strides[rows] -= give * np.maximum(excess, 0) / softness
        compliance[rows] -= give[:, None] * (give / softness)[:, :, None]
        # A curved wall leaves its tangent, so the stride's end is pushed back in.
        pushes = np.linalg.norm(strides[rows], axis=1)[:, None] * _PUSHES
        tried = strides[rows, None] - pushes[:, :, None] * normals[:, None]
        inside = admits((points[rows, None] + tried).reshape(-1, points.shape[1])).reshape(pushes.shape)
        freed = inside.any(axis=1)
        strides[rows[freed]] = tried[freed, inside[freed].argmax(axis=1)]
        rows = rows[~freed]
    if len(rows):
        strides[rows] *= _free_share(admits, points[rows], strides[rows])[:, None]
    return strides, met


def _free_share(admits: Admits, points: Floats, strides: Floats) -> Floats:
    """How much of each stride lies before the wall."""
    return _last_admitted(
        admits, lambda shares: points[:, None] + shares[..., None] * strides[:, None], len(points)
    )


def _last_admitted(admits: Admits, along: Callable[[Floats], Floats], count: int) -> Floats:
    """On each of that many paths from 0 to 1. A call costs more than its rows, so it tries many places."""
    places = np.zeros(count)
    for width in float(_SECTIONS) ** -np.arange(1, 5):
        tried = along(places[:, None] + width * np.arange(1, _SECTIONS))
        inside = admits(tried.reshape(-1, tried.shape[2])).reshape(count, -1)
        places += width * inside.cumprod(axis=1).sum(axis=1)
    return places


def _normals(admits: Admits, contacts: Floats, strides: Floats) -> Floats:
    """Outward unit normals. A plane's normal has the reciprocals of its distances along the axes."""
    count, dimension = contacts.shape
    headings = strides / (np.linalg.norm(strides, axis=1, keepdims=True) + 1e-300)
    axes = np.vstack([np.eye(dimension), -np.eye(dimension)])
    bases = np.repeat(contacts - _STANDOFF * headings, len(axes), axis=0)
    rays = np.tile(axes, (count, 1))
    near = np.flatnonzero(~admits(bases + _STANDOFF * _PROBE_RANGE * rays))
    nearness = np.zeros(len(rays))

    def distances(places: Floats) -> Floats:
        return _STANDOFF * _PROBE_RANGE * np.exp(16 * (places - 1))

    def along(places: Floats) -> Floats:
        return bases[near, None] + distances(places)[..., None] * rays[near, None]

    if len(near):
        nearness[near] = 1 / distances(_last_admitted(admits, along, len(near)))
    normals = nearness.reshape(count, -1) @ axes
    sizes = np.linalg.norm(normals, axis=1, keepdims=True)
    return np.where(sizes > 0, normals / (sizes + 1e-300), headings)
