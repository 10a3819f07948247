"""Concrete02: a parabola to the peak, a straight descent to crushing, and linear softening in tension."""

from collections.abc import Mapping

from abcsubsim.structures.law import PriorSpec, Scales, between
from abcsubsim.structures.opensees.material import NamedMaterial


def _priors(data: Scales) -> dict[str, PriorSpec]:
    return {
        "stiffness": between(data.stiffness / 3, 3 * data.stiffness),
        "strength": between(data.force / 1.5, 2 * data.force),
        "residual_ratio": {"uniform": [0.01, 0.99]},
        "crushing_span": between(1.2, 30),
        "unloading_ratio": {"uniform": [0.01, 0.6]},
        "tensile_ratio": {"uniform": [0.001, 0.2]},
        "tension_softening": between(0.01, 1),
    }


def _arguments(values: Mapping[str, float]) -> dict[str, float]:
    stiffness, strength = values["stiffness"], values["strength"]
    return {
        "fpc": -strength,
        "epsc0": -2 * strength / stiffness,
        "fpcu": -values["residual_ratio"] * strength,
        "epsU": -values["crushing_span"] * 2 * strength / stiffness,
        "lambda": values["unloading_ratio"],
        "ft": values["tensile_ratio"] * strength,
        "Ets": values["tension_softening"] * stiffness,
    }


MATERIAL = NamedMaterial("Concrete02", _priors, _arguments, is_compressive=True)
