"""Units for display. Everything inside is SI; this is where a value is converted to be shown."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from abcsubsim.arrays import Floats
from abcsubsim.inference.comparing.wording import rounded_text

# The size of each display unit in SI, largest first.
_MULTIPLES = {
    "m": {"m": 1.0, "cm": 1e-2, "mm": 1e-3},
    "N": {"MN": 1e6, "kN": 1e3, "N": 1.0, "mN": 1e-3},
    "N/m": {"MN/m": 1e6, "kN/m": 1e3, "N/m": 1.0},
    "N s/m": {"MN s/m": 1e6, "kN s/m": 1e3, "N s/m": 1.0},
    "s": {"s": 1.0, "ms": 1e-3},
    "m/s2": {"m/s²": 1.0},
}
_ONLY_ON_REQUEST = {"m/s2": {"g": 9.80665, "cm/s²": 1e-2}}


@dataclass(frozen=True)
class DisplayUnit:
    name: str
    size: float = 1.0
    """In SI units."""

    def convert(self, values: ArrayLike) -> Floats:
        return np.asarray(values, dtype=float) / self.size

    def label(self, quantity: str) -> str:
        return f"{quantity} ({self.name})" if self.name else quantity


def display_unit(unit: str, values: ArrayLike) -> DisplayUnit:
    """The multiple of an SI unit in which these values read best. An unknown unit stays as it is."""
    multiples = _MULTIPLES.get(unit, {unit: 1.0})
    magnitudes = np.abs(np.asarray(values, dtype=float))
    largest = magnitudes[np.isfinite(magnitudes)].max(initial=0.0) or 1.0
    name = next((name for name, size in multiples.items() if largest >= size), list(multiples)[-1])
    return DisplayUnit(name, multiples[name])


def named_unit(name: str) -> DisplayUnit:
    """A display unit of the caller's choice, such as `cm`, `MN/m` or `g`; the empty name has no dimension."""
    for multiples in ({"": 1.0}, {"1/s": 1.0}, *_MULTIPLES.values(), *_ONLY_ON_REQUEST.values()):
        if name in multiples:
            return DisplayUnit(name, multiples[name])
    raise ValueError(f"{name!r} is not a display unit")


def length_text(metres: float) -> str:
    """As an engineer says it: in millimetres below a metre."""
    return (
        f"{rounded_text(metres, 3)} m"
        if abs(metres) >= 1
        else f"{rounded_text(1000 * metres, 2 + (abs(metres) >= 0.01))} mm"
    )
