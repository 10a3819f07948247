"""The Bouc-Wen law with Baber and Noori's degradation, and pinching in the form of Foliente (1995).

The law's `formula` has the equation. Its work ε is a length here, and the strength ν of the papers is
(1 + δ_ν·ε)^n, so that no rate of damage changes its meaning with z_y or n.

The equation is stiff near saturation, where a test spends most of its way. So it is stepped in the gap
g = 1 − z·sgn(dx)/z_u, as dg/dx = −rate·g − creep: exponentially, with both taken at a stride's middle.
"""

from abcsubsim.structures.lanes import (
    Lanes,
    Pointer,
    at_least,
    at_most,
    bits,
    exp,
    get,
    magnitude,
    part,
    power,
    put,
    rare_part,
    root,
    where,
)
from abcsubsim.structures.law import DRIFT, Law, Parameter, PriorSpec, Scales, between, via_peaks
from abcsubsim.structures.laws import bilinear

STIFFNESS, POST_YIELD, YIELD, EXPONENT, BETA, RATIO, WEAKENING, SOFTENING = range(8)
DEPTH, ONSET, LEVEL, BREADTH, SPREADING, BASE = range(8, 14)
# The rate, the creep and the longest stride are those of the last stride's middle, and plan the next.
ELASTIC_DRIFT, WORK, DIRECTION, GAP, LIMIT, RATE, CREEP, STRIDE = range(14, 22)

# The most that the gap may change in a stride: in all, and as a share of the pinch's breadth.
_GAP_STEP, _PINCH_STEP = 0.15, 0.2
# The share by which a stride may degrade the story.
_WEAR_STEP = 0.06
# The share by which a stride may change the slope of unloading.
_SLOPE_STEP = 0.25
_MAX_STRIDES = 20_000


@part
def _rate(story: Pointer, sign: Lanes, gap: Lanes, work: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """The rate at which the gap closes, the creep of z_u towards z, the longest stride, and z_u/z_y."""
    exponent, ratio, share = get(story, EXPONENT), get(story, RATIO), 1.0 - gap
    intact, softness = 1.0 / (1.0 + get(story, WEAKENING) * work), 1.0 + get(story, SOFTENING) * work
    limit, unloads = where(sign < 0.0, ratio, 1.0) * intact, share < 0.0
    behind = at_most(-share * where(sign < 0.0, ratio, 1.0 / ratio), 1.0)
    bend = power(where(unloads, behind, share), exponent) * where(unloads, 1.0 - 2.0 * get(story, BETA), 1.0)

    unpinched = exp(-get(story, ONSET) * work)
    depth = get(story, DEPTH) * (1.0 - unpinched)
    breadth = at_least(
        (get(story, BREADTH) + get(story, SPREADING) * work) * (get(story, BASE) + depth), 1e-3
    )
    off = (share - get(story, LEVEL)) * limit / breadth
    pinch = 1.0 - depth * exp(-off * off)

    saturated = magnitude(gap) < 1e-4
    scale = get(story, YIELD) * limit * softness * where(saturated, 1.0, gap)
    rate = pinch * where(saturated, exponent, 1.0 - bend) / scale
    shrinking = get(story, WEAKENING) * intact
    room = _PINCH_STEP * breadth * at_least(2.0 * magnitude(off) - 5.0, 1.0) * root(at_least(pinch, 1e-3))
    gap_step = at_most(room / (limit * at_least(depth, 0.3)), _GAP_STEP)
    turning = where(unloads, exponent * magnitude(bend), 0.0)
    gap_step = at_most(gap_step, _SLOPE_STEP * at_least(1.0 - bend, 0.01) / at_least(turning, 1e-100))
    wear = shrinking + get(story, SOFTENING) / softness + get(story, ONSET) * unpinched * get(story, DEPTH)
    wear = wear + get(story, SPREADING) * get(story, BASE) / breadth
    speed = at_least(magnitude(rate * gap), wear * gap_step * (1 / _WEAR_STEP))
    return rate, shrinking * limit * share * share, gap_step / at_least(speed, 1e-100), limit


@part
def _closed(gap: Lanes, rate: Lanes, creep: Lanes, stride: Lanes) -> Lanes:
    x = rate * stride
    series = 1.0 + x * (0.5 + x * (1 / 6))
    return (gap - creep * stride * series) / (1.0 + x * series)


@part
def _limit(story: Pointer, sign: Lanes, work: Lanes) -> Lanes:
    """z_u/z_y on the side ahead."""
    return where(sign < 0.0, get(story, RATIO), 1.0) / (1.0 + get(story, WEAKENING) * work)


@rare_part
def _turn(story: Pointer, change: Lanes) -> None:
    sign = where(change > 0.0, 1.0, where(change < 0.0, -1.0, get(story, DIRECTION)))
    turned, work = magnitude(sign - get(story, DIRECTION)) > 0.0, get(story, WORK)
    gap = 1.0 - sign * get(story, ELASTIC_DRIFT) / (get(story, YIELD) * _limit(story, sign, work))
    rate, creep, stride, limit = _rate(story, sign, gap, work)
    put(story, GAP, where(turned, gap, get(story, GAP)))
    put(story, LIMIT, where(turned, limit, get(story, LIMIT)))
    put(story, RATE, where(turned, rate, get(story, RATE)))
    put(story, CREEP, where(turned, creep, get(story, CREEP)))
    put(story, STRIDE, where(turned, stride, get(story, STRIDE)))
    put(story, DIRECTION, sign)


@part
def _advance(story: Pointer, drift: Lanes, change: Lanes) -> None:
    remaining = magnitude(change)
    moves = remaining > 0.0
    if bits((change * get(story, DIRECTION) <= 0.0) & moves):
        _turn(story, change)
    sign, work, gap, limit = get(story, DIRECTION), get(story, WORK), get(story, GAP), get(story, LIMIT)
    rate, creep, longest = get(story, RATE), get(story, CREEP), get(story, STRIDE)
    for _ in range(_MAX_STRIDES):
        stride, going = at_most(remaining, longest), remaining > 0.0
        middle = _closed(gap, rate, creep, 0.5 * stride)
        middle_work = at_least(work + stride * limit * (0.5 - 0.25 * (gap + middle)), 0.0)
        new_rate, new_creep, new_longest, limit = _rate(story, sign, middle, middle_work)
        end = _closed(gap, new_rate, new_creep, stride)
        work = at_least(work + stride * limit * (1.0 - (gap + 4.0 * middle + end) * (1 / 6)), 0.0)
        gap, remaining = where(going, end, gap), remaining - stride
        rate, longest = where(going, new_rate, rate), where(going, new_longest, longest)
        creep = where(going, new_creep, creep)
        if not bits(remaining > 0.0):
            break
    limit = _limit(story, sign, work)
    after = sign * (1.0 - gap) * get(story, YIELD) * limit
    put(story, ELASTIC_DRIFT, where(moves, after, get(story, ELASTIC_DRIFT)))
    put(story, LIMIT, where(moves, limit, get(story, LIMIT)))
    put(story, GAP, gap)
    put(story, WORK, work)
    put(story, RATE, rate)
    put(story, CREEP, creep)
    put(story, STRIDE, longest)


@part
def _force(story: Pointer, memory: Pointer) -> Lanes:
    hardening = get(story, POST_YIELD)
    return hardening * get(story, DRIFT) + (get(story, STIFFNESS) - hardening) * get(story, ELASTIC_DRIFT)


@part
def _steepest(parameters: Pointer) -> float:
    return max(parameters[STIFFNESS], parameters[POST_YIELD]) * max(1.0, 2 * parameters[BETA])


def _priors(data: Scales) -> dict[str, PriorSpec]:
    return {
        **bilinear.LAW.priors(data),
        "exponent": between(0.5, 10),
        "beta": {"uniform": [0.0, 2.0]},
        "negative_strength_ratio": between(0.5, 2),
        "strength_loss": between(1e-3 / data.drift, 10 / data.drift),
        "stiffness_loss": between(1e-3 / data.drift, 10 / data.drift),
        "pinch_depth": {"uniform": [0.0, 1.0]},
        "pinch_onset": between(0.1 / data.drift, 30 / data.drift),
        "pinch_level": {"uniform": [0.0, 0.7]},
        "pinch_breadth": between(0.03, 1),
    }


LAW = Law(
    __file__,
    parameters={
        **bilinear.LAW.parameters,
        "exponent": Parameter("", allows_low=False, symbol="n"),
        "beta": Parameter("", default=0.5, symbol="β"),
        "negative_strength_ratio": Parameter("", allows_low=False, default=1.0),
        "strength_loss": Parameter("1/m", default=0.0, symbol="δ_ν"),
        "stiffness_loss": Parameter("1/m", default=0.0, symbol="δ_η"),
        "pinch_depth": Parameter("", high=1.0, symbol="ζ"),
        "pinch_onset": Parameter("1/m", symbol="p"),
        "pinch_level": Parameter("", high=1.0, default=0.0, symbol="q"),
        "pinch_breadth": Parameter("", allows_low=False, symbol="ψ"),
        "pinch_spreading": Parameter("1/m", default=0.0, symbol="δ_ψ"),
        "pinch_base": Parameter("", default=0.5, symbol="λ"),
    },
    formula=(
        "As `bouc_wen`, with z_u = z_y/(1 + δ_ν ε) for z_y, and dz/dx times h/(1 + δ_η ε). Here "
        "ε = ∫z dx/z_y, h = 1 − ζ₁exp(−((z sgn dx − qz_u)/(ζ₂z_y))²), "
        "ζ₁ = ζ(1 − exp(−pε)) and ζ₂ = (ψ + δ_ψ ε)(λ + ζ₁)"
    ),
    example={
        **bilinear.LAW.example,
        "exponent": 1.5,
        "beta": 0.7,
        "negative_strength_ratio": 1.2,
        "strength_loss": 1,
        "stiffness_loss": 2,
        "pinch_depth": 0.8,
        "pinch_onset": 40,
        "pinch_level": 0.1,
        "pinch_breadth": 0.2,
        "pinch_spreading": 0.5,
        "pinch_base": 0.5,
    },
    priors=_priors,
    constraints=bilinear.LAW.constraints,
    rows=22,
    force=_force,
    move=via_peaks(_advance),
    steepest=_steepest,
)
