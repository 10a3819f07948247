"""The undamped modes of a shear building, for a batch of parameter draws at a time."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.structures.law import FLOOR, Parameter

LOSS, WEATHER = "loss", "weather"
PARAMETERS = {
    "stiffness": Parameter("N/m", allows_low=False),
    "mass": FLOOR["mass"],
    LOSS: Parameter("", low=-math.inf, high=1.0, default=0.0),
    WEATHER: Parameter("", allows_low=False, default=1.0, per_story=False),
}


@dataclass(frozen=True, kw_only=True, eq=False)
class BuildingModes:
    """Gives (draws, modes, 1 + floors): each frequency in Hz, the lowest first, and then its shape.

    `stiffness` sets every story and `stiffness_2` the second alone. At a later time, each story has lost the
    share `loss` of its stiffness, and `weather` multiplies that of all.
    """

    masses: Sequence[float]
    floors: Sequence[int]
    fixed: Mapping[str, float]
    is_later: bool

    releases_gil: ClassVar[bool] = True

    def __call__(self, parameters: Mapping[str, Floats]) -> Floats:
        given, stories = dict[str, Any](self.fixed) | dict(parameters), len(self.masses)
        draws = max(map(np.size, parameters.values()), default=1)

        def by_story(name: str, defaults: Sequence[float]) -> Floats:
            values = (given.get(f"{name}_{at}", given.get(name, each)) for at, each in enumerate(defaults, 1))
            return np.column_stack([np.broadcast_to(each, draws) for each in values])

        springs, masses = by_story("stiffness", [math.nan] * stories), by_story("mass", self.masses)
        if self.is_later:
            springs = springs * (1 - by_story(LOSS, [0] * stories)) * by_story(WEATHER, [1] * stories)
        possible = ((springs > 0) & (masses > 0) & np.isfinite(springs * masses)).all(axis=1)
        springs, roots, rows = springs[possible], np.sqrt(masses[possible]), np.arange(stories)
        matrices = np.zeros((len(springs), stories, stories))
        matrices[:, rows, rows] = (springs + np.pad(springs[:, 1:], ((0, 0), (0, 1)))) / roots**2
        matrices[:, rows[1:], rows[:-1]] = -springs[:, 1:] / (roots[:, 1:] * roots[:, :-1])
        squares, vectors = np.linalg.eigh(matrices)
        modes = np.full((draws, stories, 1 + len(self.floors)), np.nan)
        modes[possible, :, 0] = np.sqrt(np.where(squares > 0, squares, np.nan)) / (2 * np.pi)
        shapes = (vectors / roots[..., None])[:, np.array(self.floors, dtype=int) - 1]
        modes[possible, :, 1:] = shapes.transpose(0, 2, 1)
        return modes
