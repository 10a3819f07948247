"""The trilinear backbone that Hysteretic and the IMK materials share."""

from collections.abc import Mapping
from typing import NamedTuple

from abcsubsim.structures.law import PriorSpec, Scales, between


class Side(NamedTuple):
    """As magnitudes."""

    yield_force: float
    yield_displacement: float
    peak_force: float
    peak_displacement: float


def backbone_priors(data: Scales) -> dict[str, PriorSpec]:
    return {
        "stiffness": between(data.stiffness / 4, 3 * data.stiffness),
        "strength": between(data.force / 2, 2 * data.force),
        "yield_share": {"uniform": [0.2, 0.999]},
        "plastic_displacement": between(data.drift / 30, 3 * data.drift),
        "negative_strength_ratio": between(0.5, 2),
    }


def sides(values: Mapping[str, float]) -> dict[str, Side]:
    """`plastic_displacement` is how far the peak lies beyond the elastic line, so the corners keep order."""
    stiffness, share = values["stiffness"], values["yield_share"]
    peaks = {"pos": values["strength"], "neg": values["strength"] * values["negative_strength_ratio"]}
    return {
        name: Side(
            share * peak, share * peak / stiffness, peak, peak / stiffness + values["plastic_displacement"]
        )
        for name, peak in peaks.items()
    }
