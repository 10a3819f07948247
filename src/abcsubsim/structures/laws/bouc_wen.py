"""The Bouc-Wen law: dz = dx·[1 − |z/z_y|^n·(β·sgn(z·dx) + 1 − β)], integrated along the drift."""

from abcsubsim.structures.lanes import (
    Lanes,
    Pointer,
    at_least,
    at_most,
    bits,
    get,
    magnitude,
    part,
    power,
    put,
    where,
)
from abcsubsim.structures.law import DRIFT, Law, Parameter, between, via_peaks
from abcsubsim.structures.laws import bilinear

STIFFNESS, POST_YIELD, YIELD, EXPONENT, BETA, ELASTIC_DRIFT = range(6)

# A Runge-Kutta stride, in units of z_y / n, the width of the transition to yield.
_STRIDE = 0.4
# Whatever is left of a jump after this many strides is spent in saturation.
_MAX_STRIDES = 20_000


@part
def _slope(z: Lanes, exponent: Lanes, unloading: Lanes) -> Lanes:
    """dz/dx, with z in units of z_y and signed so that the motion is forwards."""
    return 1.0 - power(at_most(magnitude(z), 1.0), exponent) * where(z < 0.0, unloading, 1.0)


@part
def _advance(story: Pointer, drift: Lanes, change: Lanes) -> None:
    before, size, exponent = get(story, ELASTIC_DRIFT), get(story, YIELD), get(story, EXPONENT)
    sign = where(change < 0.0, -1.0, 1.0)
    z, remaining = sign * before / size, magnitude(change) / size
    unloading = 1.0 - 2.0 * get(story, BETA)
    longest = _STRIDE / at_least(exponent, 2.0)
    for _ in range(_MAX_STRIDES):
        stride = at_most(remaining, longest)
        k1 = _slope(z, exponent, unloading)
        k2 = _slope(z + 0.5 * stride * k1, exponent, unloading)
        k3 = _slope(z + 0.5 * stride * k2, exponent, unloading)
        k4 = _slope(z + stride * k3, exponent, unloading)
        z = at_most(z + stride * (1 / 6) * (k1 + 2.0 * (k2 + k3) + k4), 1.0)
        remaining = where(z < 1 - 1e-10, remaining - stride, 0.0)
        if not bits(remaining > 0.0):
            break
    put(story, ELASTIC_DRIFT, where(magnitude(change) > 0.0, sign * z * size, before))


@part
def _force(story: Pointer, memory: Pointer) -> Lanes:
    hardening = get(story, POST_YIELD)
    return hardening * get(story, DRIFT) + (get(story, STIFFNESS) - hardening) * get(story, ELASTIC_DRIFT)


@part
def _steepest(parameters: Pointer) -> float:
    return max(parameters[STIFFNESS], parameters[POST_YIELD]) * max(1.0, 2 * parameters[BETA])


LAW = Law(
    __file__,
    parameters={
        **bilinear.LAW.parameters,
        "exponent": Parameter("", allows_low=False, symbol="n"),
        "beta": Parameter("", high=1.0, default=0.5, symbol="β"),
    },
    formula="r = k₂x + (k₁ − k₂)z, with dz/dx = 1 − |z/z_y|ⁿ(β sgn(z dx) + 1 − β)",
    example={**bilinear.LAW.example, "exponent": 2, "beta": 0.7},
    priors=lambda data: {
        **bilinear.LAW.priors(data),
        "exponent": between(0.5, 10),
        "beta": {"uniform": [0.0, 1.0]},
    },
    # Any β ≥ 0 unloads at least as steeply as it loads, and so dissipates.
    constraints=bilinear.LAW.constraints,
    rows=6,
    force=_force,
    move=via_peaks(_advance),
    steepest=_steepest,
)
