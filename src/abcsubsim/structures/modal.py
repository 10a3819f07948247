"""A few linear modes with free shapes: the baseline that a building's law has to beat."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from abcsubsim.arrays import Floats, Integers
from abcsubsim.errors import InputError
from abcsubsim.structures.excited import Batch, Excited, Row
from abcsubsim.structures.law import FLOOR, Parameter
from abcsubsim.structures.laws import Sensor


def _signs_of(sensor: Sensor) -> dict[int, float]:
    """The floors that a sensor reads, with their signs."""
    below = {sensor.story - 1: -1.0} if sensor.quantity == "drift" and sensor.story > 1 else {}
    return {**below, sensor.story: 1.0}


def floors_of(sensors: Sequence[Sensor], others: Sequence[int] = ()) -> list[int]:
    return sorted({*others, *(floor for sensor in sensors for floor in _signs_of(sensor))})


def modal_parameters(
    sensors: Sequence[Sensor], forced: bool = False, floors: Sequence[int] = ()
) -> dict[str, Parameter]:
    """Those of each mode, with a shape for each floor that the sensors need."""
    # Under a force, the shape carries the 1/kg, so a modal coordinate is a mass times a length.
    mass = "kg " * forced
    return {
        "frequency": Parameter("Hz", allows_low=False),
        "damping_ratio": Parameter(""),
        "initial_displacement": replace(FLOOR["initial_displacement"], unit=f"{mass}m"),
        "initial_velocity": replace(FLOOR["initial_velocity"], unit=f"{mass}m/s"),
        **{
            f"shape_{floor}": Parameter("1/kg" * forced, low=-math.inf)
            for floor in floors_of(sensors, floors)
        },
    }


@dataclass(frozen=True, kw_only=True, eq=False)
class ModalModel(Excited):
    """Call it with arrays of parameters by name, to get responses of shape (draws, times, sensors).

    Each mode obeys q'' + 2ζωq' + ω²q = u, where u is the force, or minus the ground acceleration. Floor i
    moves by Σ `shape_i_j` q_j relative to the ground. `damping_ratio` sets every mode, and `damping_ratio_2`
    the second alone. There is no time step: the response is exact.
    """

    modes: int
    floors: Sequence[int] = ()
    """Any that have shapes although no sensor here reads them, as in another event."""

    _ROW: ClassVar[str] = "mode"

    def __post_init__(self) -> None:
        if self.modes < 1 or self.force_story < 0:
            raise InputError("modes must be at least 1, and force_story at least 0")
        super().__post_init__()

    def with_step_for(self, ranges: Mapping[str, ArrayLike]) -> Self:
        self._check_names(tuple(ranges))
        return self

    def periods_and_damping(self, parameters: Batch) -> tuple[Floats, Floats]:
        """The longest first. Each is (draws, modes)."""
        columns = self._columns(parameters)
        columns[~self._are_possible(columns)] = np.nan
        ordered = np.take_along_axis(columns, np.argsort(columns[..., :1], axis=1), axis=1)
        with np.errstate(divide="ignore"):
            return 1 / ordered[..., 0], ordered[..., 1]

    def _description(self) -> str:
        return f"a {self.modes}-mode model of these sensors"

    def _own_rows(self) -> list[Row]:
        kinds = modal_parameters(self.sensors, self.force_story > 0, self.floors)
        return [{name: (column, kind) for column, (name, kind) in enumerate(kinds.items())}] * self.modes

    @cached_property
    def _readout(self) -> tuple[Integers, Integers, Floats, Floats, Integers]:
        """For each time, the sample before it and which of the lags after that; and what the sensors read."""
        places = np.minimum(self.times / self.dt, len(self.ground) - 1)
        samples = np.floor(places + 1e-9)
        lags, which = np.unique(np.round(places - samples, 9).clip(0), return_inverse=True)
        signs = [
            [_signs_of(sensor).get(floor, 0.0) for sensor in self.sensors]
            for floor in floors_of(self.sensors, self.floors)
        ]
        accelerations = np.array(
            [sensor.quantity == "acceleration" for sensor in self.sensors], dtype=np.int64
        )
        return samples.astype(np.int64), which, lags * self.dt, np.array(signs, ndmin=2), accelerations

    def _respond(self, parameters: Batch, data: Floats, weights: Floats) -> Floats:
        from abcsubsim.structures.kernel.modes import FASTEST, SHAPES, modal_kernel  # Numba

        columns = self._columns(parameters)
        samples, which, lags, signs, accelerations = self._readout
        with np.errstate(all="ignore"):
            rate = 2 * np.pi * columns[..., 0] * (1 + 2 * columns[..., 1])
            columns[~self._are_possible(columns) | (rate * self.dt > FASTEST).any(axis=1)] = np.nan
            at_sensors = columns[..., SHAPES : self._first_weight] @ signs
        gains = columns[..., self._first_weight :] * (1 if self.force_story else -1)
        columns = np.concatenate([columns[..., :SHAPES], at_sensors, gains], axis=2)
        responses = np.empty((0 if data.size else len(columns), len(self.times), len(self.sensors)))
        squares = np.empty(len(columns))
        motion = (self._inputs, float(self.dt), self.force_story > 0)
        modal_kernel()(
            columns, *motion, samples, which, lags, accelerations, data, weights, responses, squares
        )
        return squares if data.size else responses
