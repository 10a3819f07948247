"""The story laws, one a file. Importing this compiles nothing."""

from dataclasses import dataclass
from importlib import import_module

from abcsubsim.errors import InputError
from abcsubsim.structures.law import DAMPING, Law
from abcsubsim.structures.law import Parameter as Parameter

_LISTED = (
    "linear",
    "bilinear",
    "masing",
    "bouc_wen",
    "bouc_wen_classical",
    "duffing",
    "menegotto_pinto",
    "pinching",
    "bouc_wen_baber_noori",
    "flag",
)

LAWS: dict[str, Law] = {name: import_module(f"{__name__}.{name}").LAW for name in _LISTED}

# Laws may give one name different ranges. This has those of the first.
PARAMETERS = {name: each for law in reversed(LAWS.values()) for name, each in law.all_parameters.items()}
DAMPING_PARAMETERS = tuple(DAMPING)
QUANTITY_UNITS = {"displacement": "m", "drift": "m", "acceleration": "m/s2"}


def law_named(name: str) -> Law:
    if name not in LAWS:
        raise InputError(f"there is no law {name!r}: choose from {', '.join(LAWS)}")
    return LAWS[name]


@dataclass(frozen=True)
class Sensor:
    """Displacement relative to the ground, drift, or absolute acceleration. Stories count from 1."""

    quantity: str
    story: int
