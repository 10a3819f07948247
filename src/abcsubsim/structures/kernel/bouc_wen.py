"""The Bouc-Wen law: dz = dx·[1 − |z/z_y|^n·(β·sgn(z·dx) + 1 − β)], integrated along the drift."""

import math

from abcsubsim.structures.kernel import layout as at
from abcsubsim.structures.kernel.compiling import part
from abcsubsim.structures.kernel.lanes import (
    Lanes,
    Pointer,
    at_least,
    at_most,
    binary_exponent,
    bits,
    floor,
    get,
    magnitude,
    power_of_two,
    where,
)

_LN2 = math.log(2)
# A Runge-Kutta stride, in units of z_y / n, the width of the transition to yield.
_STRIDE = 0.4
# Whatever is left of a jump after this many strides is spent in saturation.
_MAX_STRIDES = 20_000


@part
def _power(base: Lanes, exponent: Lanes) -> Lanes:
    """base^exponent for 0 ≤ base ≤ 1, to nine digits, from the series of atanh and exp."""
    base = at_least(base, 1e-300)
    octave = binary_exponent(base * math.sqrt(2))
    mantissa = base * power_of_two(0.0 - octave)
    s = (mantissa - 1.0) / (mantissa + 1.0)
    q = s * s
    logarithm = octave + s * (2 / _LN2) * (
        1.0 + q * (1 / 3 + q * (1 / 5 + q * (1 / 7 + q * (1 / 9 + q * (1 / 11)))))
    )
    scaled = at_least(exponent * logarithm, -200.0)
    whole = floor(scaled + 0.5)
    x = (scaled - whole) * _LN2
    tail = 1 / 24 + x * (1 / 120 + x * (1 / 720 + x * (1 / 5040 + x * (1 / 40320))))
    return power_of_two(whole) * (1.0 + x * (1.0 + x * (1 / 2 + x * (1 / 6 + x * tail))))


@part
def _slope(z: Lanes, exponent: Lanes, unloading: Lanes) -> Lanes:
    """dz/dx, with z in units of z_y and signed so that the motion is forwards."""
    return 1.0 - _power(at_most(magnitude(z), 1.0), exponent) * where(z < 0.0, unloading, 1.0)


@part
def elastic_drift(story: Pointer, change: Lanes) -> Lanes:
    """z after the drift has changed by this much, in one direction."""
    before, size, exponent = get(story, at.ELASTIC_DRIFT), get(story, at.YIELD), get(story, at.EXPONENT)
    sign = where(change < 0.0, -1.0, 1.0)
    z, remaining = sign * before / size, magnitude(change) / size
    unloading = 1.0 - 2.0 * get(story, at.BETA)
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
    return where(magnitude(change) > 0.0, sign * z * size, before)
