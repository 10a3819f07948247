"""Hysteretic: a trilinear backbone with pinching, damage and a softer unloading."""

from collections.abc import Mapping

from abcsubsim.structures.law import PriorSpec, Scales, between
from abcsubsim.structures.opensees.backbone import backbone_priors, sides
from abcsubsim.structures.opensees.material import NamedMaterial


def _priors(data: Scales) -> dict[str, PriorSpec]:
    return backbone_priors(data) | {
        "softening_displacement": between(data.drift / 10, 5 * data.drift),
        "residual_ratio": {"uniform": [0.01, 1.5]},
        "pinch_displacement": {"uniform": [0.01, 1.0]},
        "pinch_force": {"uniform": [0.01, 1.0]},
        "ductility_damage": between(1e-5, 0.05),
        "energy_damage": between(1e-4, 1.0),
        "unloading_exponent": {"uniform": [0.0, 0.8]},
    }


def _arguments(values: Mapping[str, float]) -> dict[str, float]:
    corners: dict[str, float] = {}
    for (name, side), sign in zip(sides(values).items(), (1, -1), strict=True):
        last = side.peak_displacement + values["softening_displacement"]
        numbers = (*side, values["residual_ratio"] * side.peak_force, last)
        names = (f"{kind}{corner}{name[0]}" for corner in (1, 2, 3) for kind in "se")
        corners |= {each: sign * number for each, number in zip(names, numbers, strict=True)}
    return corners | {
        "pinchX": values["pinch_displacement"],
        "pinchY": values["pinch_force"],
        "damage1": values["ductility_damage"],
        "damage2": values["energy_damage"],
        "beta": values["unloading_exponent"],
    }


MATERIAL = NamedMaterial("Hysteretic", _priors, _arguments)
