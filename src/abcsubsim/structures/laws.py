"""The story laws and their parameters: names, units and physical ranges. Importing this compiles nothing."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Parameter:
    unit: str
    low: float = 0.0
    high: float = math.inf
    allows_low: bool = True
    """Whether a fixed value may equal `low`. A prior may always reach down to it."""
    default: float | None = None
    per_story: bool = True
    """Whether it may differ between stories."""


PARAMETERS = {
    "stiffness": Parameter("N/m", allows_low=False),
    "post_yield_stiffness": Parameter("N/m"),
    "yield_displacement": Parameter("m", allows_low=False),
    "strength": Parameter("N", allows_low=False),
    "exponent": Parameter("", allows_low=False),
    "beta": Parameter("", high=1.0, default=0.5),
    "damping": Parameter("N s/m", default=0.0),
    "rayleigh_mass": Parameter("1/s", default=0.0, per_story=False),
    "rayleigh_stiffness": Parameter("s", default=0.0, per_story=False),
}

DAMPING_PARAMETERS = ("damping", "rayleigh_mass", "rayleigh_stiffness")

# Each law also takes DAMPING_PARAMETERS.
LAWS = {
    "linear": ("stiffness",),
    "bilinear": ("stiffness", "post_yield_stiffness", "yield_displacement"),
    "masing": ("stiffness", "strength", "exponent"),
    "bouc_wen": ("stiffness", "post_yield_stiffness", "yield_displacement", "exponent", "beta"),
}

QUANTITY_UNITS = {"displacement": "m", "drift": "m", "acceleration": "m/s2"}


@dataclass(frozen=True)
class Sensor:
    """Displacement relative to the ground, drift, or absolute acceleration. Stories count from 1."""

    quantity: str
    story: int
