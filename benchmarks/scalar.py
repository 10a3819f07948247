"""The yardstick: plain scalar Numba loops, with velocity Verlet and one draw at a time."""

from collections.abc import Mapping

import numpy as np
from numba import njit

from abcsubsim import ShearBuilding
from abcsubsim.arrays import Floats

_TABLE_STEP, _TABLE_POINTS = 0.005, 1200


def bilinear(building: ShearBuilding, parameters: Mapping[str, float], substeps: int) -> Floats:
    """One response of a unit mass, (times, 1)."""
    values = [parameters[name] for name in ("stiffness", "post_yield_stiffness", "yield_displacement")]
    history = _bilinear(building.ground, building.dt, substeps, *values, parameters.get("damping", 0.0))
    return np.interp(building.times, building.dt * np.arange(len(history)), history)[:, None]


def masing(building: ShearBuilding, parameters: Mapping[str, float], substeps: int) -> Floats:
    """One response with a shared exponent, as the drifts at every ground sample after the first."""
    stories = range(1, building.stories + 1)
    stiffness, strength = (
        np.array([parameters[f"{name}_{k}"] for k in stories]) for name in ("stiffness", "strength")
    )
    shared = [parameters[name] for name in ("exponent", "rayleigh_mass", "rayleigh_stiffness")]
    return _masing(building.ground, building.dt, substeps, building.masses, stiffness, strength, *shared)


@njit(cache=True, fastmath=True)
def _bilinear(
    ground: Floats, dt: float, substeps: int, k1: float, k2: float, limit: float, c: float
) -> Floats:
    step, history = dt / substeps, np.zeros(len(ground))
    x = v = elastic = 0.0
    a, implicit = -ground[0], 1 / (1 + c * step / 2)
    for sample in range(1, len(ground)):
        rise = (ground[sample] - ground[sample - 1]) / substeps
        for substep in range(1, substeps + 1):
            v += step / 2 * a
            x += step * v
            elastic = min(max(elastic + step * v, -limit), limit)
            a = (-k2 * x - (k1 - k2) * elastic - c * v - ground[sample - 1] - rise * substep) * implicit
            v += step / 2 * a
        history[sample] = x
    return history


@njit(cache=True, fastmath=True)
def _backbone(exponent: float) -> Floats:
    table = np.zeros(_TABLE_POINTS + 1)
    for point in range(_TABLE_POINTS):
        middle = table[point] + _TABLE_STEP / 2 * (1 - table[point] ** exponent)
        table[point + 1] = table[point] + _TABLE_STEP * (1 - middle**exponent)
    return table


@njit(cache=True, fastmath=True, error_model="numpy")
def _masing(
    ground: Floats,
    dt: float,
    substeps: int,
    masses: Floats,
    stiffness: Floats,
    strength: Floats,
    exponent: float,
    c_mass: float,
    c_stiffness: float,
) -> Floats:
    stories, step, table = len(masses), dt / substeps, _backbone(exponent)
    to_table, mobility = stiffness / strength / _TABLE_STEP, 1 / masses
    x, v, a = np.zeros(stories + 1), np.zeros(stories + 1), np.full(stories + 1, -ground[0])
    drift, force, shear, direction = (
        np.zeros(stories),
        np.zeros(stories),
        np.zeros(stories + 1),
        np.ones(stories),
    )
    stack, depths = np.empty((stories, len(ground) * substeps, 2)), np.zeros(stories, np.int64)
    history = np.empty((len(ground) - 1, stories))
    a[0] = 0
    for sample in range(1, len(ground)):
        rise = (ground[sample] - ground[sample - 1]) / substeps
        for substep in range(1, substeps + 1):
            for k in range(stories):
                v[k + 1] += step / 2 * a[k + 1]
                x[k + 1] += step * v[k + 1]
                new, depth = x[k + 1] - x[k], depths[k]
                if (new - drift[k]) * direction[k] < 0:
                    stack[k, depth, 0], stack[k, depth, 1] = drift[k], force[k]
                    depth, direction[k] = depth + 1, -direction[k]
                while (
                    depth
                    and (new - (stack[k, depth - 2, 0] if depth > 1 else -stack[k, 0, 0])) * direction[k] > 0
                ):
                    depth = max(depth - 2, 0)
                origin, start, size = (
                    (stack[k, depth - 1, 0], stack[k, depth - 1, 1], 2.0) if depth else (0.0, 0.0, 1.0)
                )
                place = min(abs(new - origin) * to_table[k] * (0.5 if depth else 1.0), _TABLE_POINTS - 1e-6)
                cell = int(place)
                level = table[cell] + (place - cell) * (table[cell + 1] - table[cell])
                drift[k], depths[k] = new, depth
                force[k] = start + direction[k] * size * strength[k] * level
                rate = v[k + 1] - v[k] + step / 2 * (a[k + 1] - a[k])
                shear[k] = force[k] + c_stiffness * stiffness[k] * rate
            shake = ground[sample - 1] + rise * substep
            for k in range(stories):
                a[k + 1] = (
                    (shear[k + 1] - shear[k]) * mobility[k]
                    - c_mass * (v[k + 1] + step / 2 * a[k + 1])
                    - shake
                )
                v[k + 1] += step / 2 * a[k + 1]
        for k in range(stories):
            history[sample - 1, k] = drift[k]
    return history
