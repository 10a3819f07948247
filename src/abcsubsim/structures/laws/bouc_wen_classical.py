"""The Bouc-Wen law in its classical parameters, with an exponent of 1. Its loops may soften or harden.

With z signed so that the motion is forwards, dz/dx = α − cz, where c = βγ − βδ until z has passed 0, and
βγ + βδ from there on. Each part is an exponential, so a move of any length is exact.
"""

import math

from abcsubsim.structures.lanes import (
    WIDTH,
    Lanes,
    Pointer,
    at_least,
    bits,
    exp,
    get,
    log2,
    magnitude,
    part,
    put,
    where,
)
from abcsubsim.structures.law import DRIFT, Law, Parameter, between, via_peaks

STIFFNESS, ALPHA, GAMMA, DELTA, HYSTERETIC_FORCE, PEAK_FORCE = range(6)


@part
def _follow(z: Lanes, slope_at_zero: Lanes, decay: Lanes, distance: Lanes) -> Lanes:
    x = -decay * distance
    square = x * x
    tail = (1 / 120 + x * (1 / 720)) + square * (1 / 5040 + x * (1 / 40320))
    growth = (1.0 + x * 0.5) + square * ((1 / 6 + x * (1 / 24)) + square * tail)  # (eˣ − 1)/x
    far = square > 0.09
    if bits(far):
        growth = where(far, (exp(x) - 1.0) / x, growth)
    return z + (slope_at_zero - decay * z) * distance * growth


@part
def _advance(story: Pointer, drift: Lanes, change: Lanes) -> None:
    alpha, gamma, delta = get(story, ALPHA), get(story, GAMMA), get(story, DELTA)
    sign, distance = where(change < 0.0, -1.0, 1.0), magnitude(change)
    before = sign * get(story, HYSTERETIC_FORCE)
    z = _follow(before, alpha, where(before < 0.0, gamma - delta, gamma + delta), distance)
    crossed = (before < 0.0) & (z > 0.0)
    if bits(crossed):
        straight = -before / alpha
        x = (gamma - delta) * straight
        shortening = where(magnitude(x) < 1e-5, 1.0 - 0.5 * x, log2(1.0 + x) * math.log(2) / x)
        left = where(crossed, distance - straight * shortening, 0.0)
        z = where(crossed, _follow(0.0, alpha, gamma + delta, left), z)
    put(story, HYSTERETIC_FORCE, sign * z)
    put(story, PEAK_FORCE, at_least(magnitude(z), get(story, PEAK_FORCE)))


@part
def _force(story: Pointer, memory: Pointer) -> Lanes:
    return get(story, STIFFNESS) * get(story, DRIFT) + get(story, HYSTERETIC_FORCE)


@part
def _initial_stiffness(parameters: Pointer) -> float:
    return parameters[STIFFNESS] + parameters[ALPHA]


@part
def _steepest_reached(cell: Pointer) -> float:
    on_unloading = max(cell[GAMMA * WIDTH] - cell[DELTA * WIDTH], 0.0) * cell[PEAK_FORCE * WIDTH]
    return cell[STIFFNESS * WIDTH] + cell[ALPHA * WIDTH] + on_unloading


LAW = Law(
    __file__,
    parameters={
        "stiffness": Parameter("N/m", allows_low=False, symbol="k"),
        "hysteretic_stiffness": Parameter("N/m", allows_low=False, symbol="α"),
        # With βγ ≥ 0 it unloads at least as steeply as it loads, and so dissipates, whatever βδ is.
        "beta_gamma": Parameter("1/m", symbol="βγ"),
        "beta_delta": Parameter("1/m", low=-math.inf, symbol="βδ"),
    },
    formula="r = kx + z, with dz = α dx − βγ z |dx| − βδ |z| dx",
    example={"stiffness": 20, "hysteretic_stiffness": 80, "beta_gamma": 70, "beta_delta": -20},
    priors=lambda data: {
        "stiffness": between(data.stiffness / 100, 3 * data.stiffness),
        "hysteretic_stiffness": between(data.stiffness / 20, 5 * data.stiffness),
        "beta_gamma": between(0.05 / data.drift, 50 / data.drift),
        "beta_delta": {"uniform": [-5 / data.drift, 15 / data.drift]},
    },
    rows=6,
    force=_force,
    move=via_peaks(_advance),
    steepest=_initial_stiffness,
    steepest_reached=_steepest_reached,
    initial_stiffness=_initial_stiffness,
)
