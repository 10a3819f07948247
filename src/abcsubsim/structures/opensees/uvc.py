"""UVCuniaxial: the updated Voce-Chaboche model of Hartloper, de Castro e Sousa and Lignos (2021)."""

from collections.abc import Mapping

from abcsubsim.structures.law import PriorSpec, Scales, between
from abcsubsim.structures.opensees.material import NamedMaterial


def _priors(data: Scales) -> dict[str, PriorSpec]:
    return {
        "stiffness": between(data.stiffness / 3, 3 * data.stiffness),
        "strength": between(data.force / 4, 1.2 * data.force),
        "growth_ratio": between(0.01, 2),
        "growth_rate": between(0.1 * data.force / data.work, 30 * data.force / data.work),
        "drop_ratio": {"uniform": [0.01, 0.8]},
        "drop_share": {"uniform": [0.01, 0.99]},
        "fast_backstress": between(data.force / 30, data.force),
        "fast_rate": between(data.stiffness / data.force / 10, 5 * data.stiffness / data.force),
        "slow_backstress": between(data.force / 30, 3 * data.force),
        "slow_rate": between(0.03 / data.drift, 3 / data.drift),
    }


def _arguments(values: Mapping[str, float]) -> dict[str, float]:
    """The yield surface shrinks at only a share of the rate of hardening, so the steel never softens."""
    growth, drop = (values[f"{each}_ratio"] * values["strength"] for each in ("growth", "drop"))
    fast, slow = (values[f"{each}_backstress"] * values[f"{each}_rate"] for each in ("fast", "slow"))
    return {
        "E": values["stiffness"],
        "fy": values["strength"],
        "QInf": growth,
        "b": values["growth_rate"],
        "DInf": drop,
        "a": values["drop_share"] * (fast + slow + growth * values["growth_rate"]) / drop,
        "N": 2,
        "C1": fast,
        "gamma1": values["fast_rate"],
        "C2": slow,
        "gamma2": values["slow_rate"],
    }


MATERIAL = NamedMaterial("UVCuniaxial", _priors, _arguments)
