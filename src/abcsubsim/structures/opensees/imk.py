"""The deterioration models of Ibarra, Medina and Krawinkler (2005), with each exponent c and rate D at 1."""

from collections.abc import Mapping
from functools import partial

from abcsubsim.structures.law import PriorSpec, Scales, between
from abcsubsim.structures.opensees.backbone import backbone_priors, sides
from abcsubsim.structures.opensees.material import NamedMaterial

# The parameter that gives each mode of deterioration its energy capacity, over the yield force.
_CAPACITIES = {
    "S": "strength_capacity",
    "C": "strength_capacity",
    "A": "reloading_capacity",
    "K": "unloading_capacity",
}
# A test is fitted only up to its fracture, so the ultimate displacement is put this far out of reach.
_OUT_OF_REACH = 100


def _priors(modes: str, pinches: bool, data: Scales) -> dict[str, PriorSpec]:
    spent = data.work / data.force
    pinching: dict[str, PriorSpec] = dict.fromkeys(
        ("pinch_force", "pinch_displacement"), {"uniform": [0.01, 1]}
    )
    return (
        backbone_priors(data)
        | {
            "softening_displacement": between(data.drift / 5, 30 * data.drift),
            "residual_ratio": {"uniform": [0.01, 0.99]},
        }
        | {_CAPACITIES[mode]: between(spent, 100 * spent) for mode in modes}
        | (pinching if pinches else {})
    )


def _arguments(modes: str, pinches: bool, values: Mapping[str, float]) -> dict[str, float]:
    arguments, softening = {"Ke": values["stiffness"]}, values["softening_displacement"]
    for name, side in sides(values).items():
        arguments |= {
            f"dp_{name}": side.peak_displacement - side.yield_displacement,
            f"dpc_{name}": softening,
            f"du_{name}": _OUT_OF_REACH * (side.peak_displacement + softening),
            f"Fy_{name}": side.yield_force,
            f"FmaxFy_{name}": side.peak_force / side.yield_force,
            f"FresFy_{name}": values["residual_ratio"],
        }
    arguments |= {f"Lamda_{mode}": values[_CAPACITIES[mode]] for mode in modes}
    arguments |= {f"c_{mode}": 1.0 for mode in modes} | {"D_pos": 1.0, "D_neg": 1.0}
    if pinches:
        arguments |= {"kappaF": values["pinch_force"], "kappaD": values["pinch_displacement"]}
    return arguments


MATERIALS = [
    NamedMaterial(name, partial(_priors, modes, pinches), partial(_arguments, modes, pinches))
    for name, modes, pinches in (
        ("IMKPeakOriented", "SCAK", False),
        ("IMKPinching", "SCAK", True),
        ("IMKBilin", "SCK", False),
    )
]
