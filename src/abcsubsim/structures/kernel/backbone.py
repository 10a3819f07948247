"""The Masing backbone, tabulated.

With u = k·x/r_u and f = r/r_u, eq. 46 is df/du = 1 − f^α. The table holds the secant ratio f/u as cubics in
t = √(u/(u + KNEE)). That maps every drift into [0, 1), and smooths the u^α term at the origin.
"""

import math
from functools import cache

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.structures.kernel.compiling import part, rare_part
from abcsubsim.structures.kernel.lanes import (
    WIDTH,
    Lanes,
    Pointer,
    at_most,
    floor,
    get,
    put,
    root,
    shifted,
)

KNEE = 3.0
CELLS = 256
TABLE_SIZE = 4 * CELLS
_LAST_PLACE = CELLS - 1e-9

# An exponent outside this range is treated as the nearer end of it.
LOWEST_EXPONENT, HIGHEST_EXPONENT = 0.02, 500.0
_SPACING = 0.06
_FIRST = math.log(LOWEST_EXPONENT) - _SPACING
_EXPONENTS = math.ceil((math.log(HIGHEST_EXPONENT) - _FIRST) / _SPACING) + 3


def _normalised_drift(t: Floats) -> tuple[Floats, Floats]:
    """u and du/dt."""
    return KNEE * t**2 / (1 - t**2), 2 * KNEE * t / (1 - t**2) ** 2


def _normalised_forces(exponents: Floats) -> Floats:
    """f at the inner nodes, by Runge-Kutta on s = −ln(1 − f), in which saturation is not stiff."""
    step = 1 / CELLS
    _, stretch = _normalised_drift(np.arange(2 * CELLS) * step / 2)

    def slope(s: Floats, half_node: int) -> Floats:
        remainder = np.exp(-np.clip(s, 1e-15, 40))
        return -np.expm1(exponents * np.log1p(-remainder)) / remainder * stretch[half_node]

    s = np.zeros((CELLS, len(exponents)))
    for node in range(CELLS - 1):
        k1 = slope(s[node], 2 * node)
        k2 = slope(s[node] + step / 2 * k1, 2 * node + 1)
        k3 = slope(s[node] + step / 2 * k2, 2 * node + 1)
        k4 = slope(s[node] + step * k3, 2 * node + 2)
        s[node + 1] = s[node] + step / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
    return -np.expm1(-s[1:].T)


@cache
def backbone_tables() -> Floats:
    """(exponents, TABLE_SIZE): Hermite cubics for exponents evenly spaced in their logarithm."""
    exponents = np.exp(_FIRST + _SPACING * np.arange(_EXPONENTS))
    force = _normalised_forces(exponents)
    drift, stretch = _normalised_drift(np.arange(1, CELLS) / CELLS)
    value, slope = np.empty((2, _EXPONENTS, CELLS + 1))
    value[:, 0], value[:, 1:-1], value[:, -1] = 1, force / drift, 0
    slope[:, 1:-1] = (1 - force ** exponents[:, None] - force / drift) / drift * stretch / CELLS
    slope[:, 0] = 2 * (value[:, 1] - 1) - slope[:, 1]  # The true slope is infinite for α < 1/2.
    slope[:, -1] = -2 / KNEE / CELLS
    rise, left, right = np.diff(value), slope[:, :-1], slope[:, 1:]
    cubics = np.stack([value[:, :-1], left, 3 * rise - 2 * left - right, left + right - 2 * rise], axis=-1)
    return cubics.reshape(_EXPONENTS, TABLE_SIZE)


@rare_part
def interpolate_table(tables: Pointer, exponent: float, table: Pointer) -> None:
    """Fill `table` for one exponent from its four neighbours in `backbone_tables`."""
    held = min(exponent, HIGHEST_EXPONENT) if exponent > LOWEST_EXPONENT else LOWEST_EXPONENT
    place = (math.log(held) - _FIRST) / _SPACING
    below = max(int(place), 1)
    x = place - below
    near = shifted(tables, (below - 1) * TABLE_SIZE)
    w0, w1 = -x * (x - 1) * (x - 2) / 6, (x + 1) * (x - 1) * (x - 2) / 2
    w2, w3 = -(x + 1) * x * (x - 2) / 2, (x + 1) * x * (x - 1) / 6
    rows = TABLE_SIZE // WIDTH
    for row in range(rows):
        lower = w0 * get(near, row) + w1 * get(near, rows + row)
        put(table, row, lower + w2 * get(near, 2 * rows + row) + w3 * get(near, 3 * rows + row))


@part
def locate(drift: Lanes) -> tuple[Lanes, Lanes]:
    """The offset of the cubic for a normalised drift u ≥ 0, and the place in it. Even a NaN stays inside."""
    place = at_most(root(drift / (drift + KNEE)) * CELLS, _LAST_PLACE)
    cell = floor(place)
    return 4.0 * cell, place - cell


@part
def secant_ratio(table: Pointer, drift: float) -> float:
    """f/u for one lane."""
    place = math.sqrt(drift / (drift + KNEE)) * CELLS
    place = place if place < _LAST_PLACE else _LAST_PLACE
    c, x = shifted(table, 4 * int(place)), place - int(place)
    return cubic((c[0], c[1], c[2], c[3]), x)


@part
def cubic(c: tuple[Lanes, ...], x: Lanes) -> Lanes:
    return (c[0] + x * c[1]) + (x * x) * (c[2] + x * c[3])
