"""BoucWen: smooth loops, whose strength and stiffness fall with the energy that has been spent."""

from collections.abc import Mapping

from abcsubsim.structures.law import PriorSpec, Scales, between
from abcsubsim.structures.opensees.material import NamedMaterial


def _priors(data: Scales) -> dict[str, PriorSpec]:
    return {
        "stiffness": between(data.stiffness / 4, 4 * data.stiffness),
        "strength": between(data.force / 5, 2 * data.force),
        "hardening_ratio": {"uniform": [0.0, min(1.5 * data.force / data.drift / data.stiffness, 0.9)]},
        "exponent": between(1, 5),  # Below 1, its iterations in OpenSees fail.
        "unloading_share": {"uniform": [0.1, 1.5]},
        "strength_loss": between(0.001 / data.work, 10 / data.work),
        "stiffness_loss": between(0.001 / data.work, 30 / data.work),
    }


def _arguments(values: Mapping[str, float]) -> dict[str, float]:
    """β + γ sets the yield displacement. Where β is half of it, unloading starts at the initial slope."""
    total = (values["stiffness"] / values["strength"]) ** values["exponent"]
    return {
        "alpha": values["hardening_ratio"],
        "ko": values["stiffness"],
        "n": values["exponent"],
        "gamma": (1 - values["unloading_share"]) * total,
        "beta": values["unloading_share"] * total,
        "Ao": 1.0,
        "deltaA": 0.0,
        "deltaNu": values["strength_loss"],
        "deltaEta": values["stiffness_loss"],
    }


MATERIAL = NamedMaterial("BoucWen", _priors, _arguments)
