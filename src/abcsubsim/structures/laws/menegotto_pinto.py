"""Giuffré, Menegotto and Pinto's curve, with the isotropic hardening of Filippou, Popov and Bertero (1983).

Each branch starts at a reversal with the initial slope, and bends onto a hardening line. The further the
last excursion went past yield, the rounder is the bend.
"""

from collections.abc import Mapping

from abcsubsim.structures.lanes import (
    WIDTH,
    Lanes,
    Pointer,
    at_least,
    at_most,
    bits,
    exp2,
    get,
    log2,
    magnitude,
    part,
    power,
    put,
    rare_part,
    where,
)
from abcsubsim.structures.law import DRIFT, Law, Parameter, PriorSpec, Scales, between, via_peaks

STIFFNESS, STRENGTH, HARDENING, SHARPNESS, LOSS, LOSS_DUCTILITY, GROWTH_DOWN, GROWTH_UP, RATIO = range(9)
FORCE, DIRECTION, HIGHEST, LOWEST = range(9, 13)
# The present branch: where it starts, 1 over the way to its corner, and its R and 1/R.
FROM_DRIFT, FROM_FORCE, NEARNESS, EXPONENT, ROUNDNESS = range(13, 18)

# Beyond this R, |x|^R overflows in Steel02 at 1,000 yield drifts. Its corner is within 0.7 % of a sharp one.
_SHARPEST = 100.0
_BLUNT = 0.05


@part
def _start(cell: Pointer, tables: Pointer, memory: Pointer, offset: int) -> None:
    cell[HIGHEST * WIDTH] = cell[STRENGTH * WIDTH] / cell[STIFFNESS * WIDTH]
    cell[LOWEST * WIDTH] = -cell[HIGHEST * WIDTH] * cell[RATIO * WIDTH]


@part
def _set(story: Pointer, row: int, chosen: Lanes, value: Lanes) -> None:
    put(story, row, where(chosen, value, get(story, row)))


@rare_part
def _turn(story: Pointer, change: Lanes) -> None:
    sign = where(change > 0.0, 1.0, where(change < 0.0, -1.0, get(story, DIRECTION)))
    turned, up = magnitude(sign - get(story, DIRECTION)) > 0.0, sign > 0.0
    drift, force, stiffness = get(story, DRIFT), get(story, FORCE), get(story, STIFFNESS)
    highest, lowest = at_least(get(story, HIGHEST), drift), at_most(get(story, LOWEST), drift)
    upper_yield, ratio = get(story, STRENGTH) / stiffness, get(story, RATIO)
    own_yield = upper_yield * where(up, 1.0, ratio)
    growth = where(up, get(story, GROWTH_UP), get(story, GROWTH_DOWN)) * magnitude(get(story, DIRECTION))
    shift = 1.0 + growth * power((highest - lowest) / (upper_yield * (1.0 + ratio)), 0.8)
    hardening = get(story, HARDENING)
    way = sign * own_yield * shift - (force / stiffness - hardening * drift) / at_least(
        1.0 - hardening, 1e-12
    )
    excursion = magnitude(where(up, highest, lowest) - (drift + way)) / own_yield
    loss = get(story, LOSS) * excursion / at_least(get(story, LOSS_DUCTILITY) + excursion, 1e-300)
    exponent = at_least(get(story, SHARPNESS) * (1.0 - loss), 1e-6)
    _set(story, HIGHEST, turned, highest)
    _set(story, LOWEST, turned, lowest)
    _set(story, FROM_DRIFT, turned, drift)
    _set(story, FROM_FORCE, turned, force)
    _set(story, NEARNESS, turned, 1.0 / at_least(magnitude(way), 1e-100))
    _set(story, EXPONENT, turned, exponent)
    _set(story, ROUNDNESS, turned, 1.0 / exponent)
    put(story, DIRECTION, sign)


@part
def _advance(story: Pointer, drift: Lanes, change: Lanes) -> None:
    if bits((change * get(story, DIRECTION) <= 0.0) & (magnitude(change) > 0.0)):
        _turn(story, change)
    gone = drift - get(story, FROM_DRIFT)
    # (1 + |x|^R)^(−1/R), in logarithms since |x|^R may overflow.
    size = get(story, EXPONENT) * log2(magnitude(gone) * get(story, NEARNESS))
    bend = exp2(-get(story, ROUNDNESS) * (at_least(size, 0.0) + log2(1.0 + exp2(-magnitude(size)))))
    hardening = get(story, HARDENING)
    rise = get(story, STIFFNESS) * gone * (hardening + (1.0 - hardening) * bend)
    put(story, FORCE, get(story, FROM_FORCE) + rise)


@part
def _force(story: Pointer, memory: Pointer) -> Lanes:
    return get(story, FORCE)


def _priors(data: Scales) -> dict[str, PriorSpec]:
    secant_share = data.force / data.drift / data.stiffness
    return {
        "stiffness": between(data.stiffness / 5, 5 * data.stiffness),
        "strength": between(data.force / 10, 2 * data.force),
        "hardening_ratio": {"uniform": [0.0, min(1.5 * secant_share, 0.9)]},
        "sharpness": between(3, 30),
        "sharpness_loss": {"uniform": [0.0, 0.99]},
        "sharpness_ductility": between(0.01, 10),
        "negative_growth": {"uniform": [0.0, 0.2]},
        "positive_growth": {"uniform": [0.0, 0.2]},
    }


def _twin(values: Mapping[str, float]) -> tuple[str, list[float]] | None:
    if values.get("negative_strength_ratio", 1) != 1:
        return None
    # Steel02 divides by 1 − b.
    steel = [values["strength"], values["stiffness"], min(values["hardening_ratio"], 1 - 1e-6)]
    # With R near 0 a branch may start on the line that it heads for, where Steel02 divides 0 by 0.
    least = 1e-6 if values["sharpness"] * (1 - values["sharpness_loss"]) < _BLUNT else 0.0
    down, up = (max(values[name], least) for name in ("negative_growth", "positive_growth"))
    return "Steel02", [*steel, *_bend(values), down, 1.0, up, 1.0]


def _bend(values: Mapping[str, float]) -> list[float]:
    """R₀, cR₁ and cR₂. Where R₀ is too large for Steel02, they give the same R after a long excursion."""
    sharpness, loss, ductility = (values[f"sharpness{each}"] for each in ("", "_loss", "_ductility"))
    if sharpness <= _SHARPEST:
        return [sharpness, loss, ductility]
    lost = max(_SHARPEST - sharpness * (1 - loss), 0.0)
    return [_SHARPEST, lost / _SHARPEST, ductility * (sharpness * loss / lost if lost else 1.0)]


LAW = Law(
    __file__,
    parameters={
        "stiffness": Parameter("N/m", allows_low=False, symbol="E"),
        "strength": Parameter("N", allows_low=False, symbol="F_y"),
        "hardening_ratio": Parameter("", high=1.0, symbol="b"),
        "sharpness": Parameter("", allows_low=False, default=20.0, symbol="R₀"),
        "sharpness_loss": Parameter("", high=1.0, default=0.925, symbol="cR₁"),
        "sharpness_ductility": Parameter("", allows_low=False, default=0.15, symbol="cR₂"),
        "negative_growth": Parameter("", default=0.0, symbol="a₁"),
        "positive_growth": Parameter("", default=0.0, symbol="a₃"),
        "negative_strength_ratio": Parameter("", allows_low=False, default=1.0),
    },
    formula=(
        "r* = bx* + (1 − b)x*/(1 + |x*|^R)^(1/R) from each reversal, with R = R₀(1 − cR₁ξ/(cR₂ + ξ)) after "
        "a plastic excursion of ξ yield drifts. The strength grows by a·(range of drift/elastic range)^0.8"
    ),
    example={
        "stiffness": 100,
        "strength": 1,
        "hardening_ratio": 0.05,
        "sharpness": 20,
        "sharpness_loss": 0.9,
        "sharpness_ductility": 0.15,
        "negative_growth": 0.05,
        "positive_growth": 0.02,
        "negative_strength_ratio": 1,
    },
    priors=_priors,
    twin=_twin,
    twin_arguments="Fy E0 b R0 cR1 cR2 a1 a2 a3 a4",
    rows=18,
    start=_start,
    force=_force,
    move=via_peaks(_advance),
)
