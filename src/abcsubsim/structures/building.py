"""An N-story shear building under ground shaking, for a batch of parameter draws at a time."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from abcsubsim.arrays import Floats, Integers
from abcsubsim.errors import InputError
from abcsubsim.findings import Finding
from abcsubsim.structures.hysteresis import trace
from abcsubsim.structures.kernel import layout
from abcsubsim.structures.kernel.readout import QUANTITY_CODES, plan_readout
from abcsubsim.structures.kernel.response import response_kernel
from abcsubsim.structures.kernel.stepping import DAMPING_LIMIT, dashpot
from abcsubsim.structures.kernel.story import FIRST_CAPACITY
from abcsubsim.structures.law import DONE, MEMORY_FULL, STEP_TOO_LONG, Law
from abcsubsim.structures.laws import Sensor, law_named

MAX_STEPS = 50_000_000
# The share of the stability limit at which the step aims, and past which a draw gets a shorter one.
_PLANNED_LOAD, _LOAD_LIMIT = 0.4, 0.8
# A draw that is still unstable at this fraction of the step has blown up.
_MAX_RESCUE = 64
_LOOP_POINTS = 20_000
_NO_DATA = np.zeros((0, 0))

Batch = Mapping[str, ArrayLike]


@dataclass(frozen=True, kw_only=True, eq=False)
class ShearBuilding:
    """Call it with arrays of parameters by name, to get responses of shape (draws, times, sensors).

    `stiffness` sets every story and `stiffness_2` the second alone. The building starts from rest at t = 0,
    and the ground acceleration is linear between its samples. A draw that is unphysical or blows up gives
    NaN.
    """

    masses: Sequence[float] | Floats
    law: str
    ground: Floats
    dt: float
    sensors: Sequence[Sensor]
    times: Floats
    fixed: Mapping[str, ArrayLike] = field(default_factory=dict)
    substeps: int = 1
    halvings: int = 0

    releases_gil: ClassVar[bool] = True

    def __post_init__(self) -> None:
        for name in ("masses", "ground", "times"):
            object.__setattr__(self, name, np.array(getattr(self, name), dtype=float))
        masses, times = np.asarray(self.masses), self.times
        if masses.ndim != 1 or not masses.size or not np.all((masses > 0) & np.isfinite(masses)):
            raise InputError("masses must be a list of positive numbers, one a floor")
        if self.ground.ndim != 1 or len(self.ground) < 2 or not np.isfinite(self.ground).all():
            raise InputError("ground must be a list of two or more finite accelerations")
        if not 0 < self.dt < math.inf or self.substeps < 1 or self.halvings < 0:
            raise InputError("dt must be above 0, substeps at least 1, and halvings at least 0")
        end = (len(self.ground) - 1) * self.dt
        ordered = times.ndim == 1 and times.size and np.all(np.diff(times) >= 0)
        if not ordered or not 0 <= times[0] <= times[-1] <= end + 1e-3 * self.dt:
            raise InputError(
                f"times must increase, and lie between 0 and the ground motion's end at {end:g} s"
            )
        for sensor in self.sensors:
            if sensor.quantity not in QUANTITY_CODES or not 1 <= sensor.story <= self.stories:
                raise InputError(
                    f"{sensor} must read {' or '.join(QUANTITY_CODES)} of a story from 1 to {self.stories}"
                )
        self._law.defaults(self.fixed)

    @property
    def stories(self) -> int:
        return len(self.masses)

    @property
    def time_step(self) -> float:
        return self.dt / (self.substeps << self.halvings)

    def __call__(self, parameters: Batch) -> Floats:
        return self._shake(self._columns(parameters))

    def sum_of_squares(self, parameters: Batch, data: Floats, weights: Floats) -> Floats:
        """Σ (weights·(response − data))² of each draw, without storing any response."""
        shape = (len(self.times), len(self.sensors))
        return self._shake(self._columns(parameters), data.reshape(shape), weights.reshape(shape))

    def refined(self) -> "ShearBuilding":
        """The same building with half the time step."""
        return replace(self, halvings=self.halvings + 1)

    def with_step_for(self, ranges: Mapping[str, ArrayLike]) -> "ShearBuilding":
        """The same building with a step that suits the stiffest and most damped draw within (low, high)."""
        upper = self._columns({name: [np.max(ends)] for name, ends in ranges.items()})[0]
        upper = np.maximum(upper, 0)
        steepest = np.array([self._law.steepest(row[layout.LAW :]) for row in upper])
        dashpots = np.array([dashpot(row, self._law.initial_stiffness(row[layout.LAW :])) for row in upper])
        squared_frequency = self._highest_mode(steepest)
        decay = (self._highest_mode(dashpots) + upper[:, layout.RAYLEIGH_MASS].max()) / DAMPING_LIMIT
        steps_a_second = (decay + math.sqrt(decay**2 + 2 * squared_frequency * _PLANNED_LOAD)) / (
            2 * _PLANNED_LOAD
        )
        if not steps_a_second * self.times[-1] <= MAX_STEPS:
            hertz = math.sqrt(squared_frequency) / (2 * math.pi)
            raise InputError(
                f"the priors reach a frequency of {hertz:.3g} Hz and a decay rate of "
                f"{decay * DAMPING_LIMIT:.3g} 1/s, which need more than {MAX_STEPS:,} time steps: check the "
                "units of the masses, the stiffness and the damping, or narrow their priors"
            )
        return replace(self, substeps=max(math.ceil(steps_a_second * self.dt), 1), halvings=0)

    def loops(self, parameters: Mapping[str, float]) -> tuple[Floats, Floats]:
        """The drifts and the restoring forces of one draw, each (points, stories)."""
        end = self.times[-1]
        points = min(round(end / self.time_step), 4 * round(end / self.dt), _LOOP_POINTS) + 1
        sensors = [Sensor("drift", story + 1) for story in range(self.stories)]
        columns = self._columns(parameters)
        drifts = replace(self, sensors=sensors, times=np.linspace(0, end, points))._shake(columns)[0]
        by_story = [dict(zip(self._names, row, strict=True)) for row in columns[0]]
        forces = [trace(self.law, values, path) for values, path in zip(by_story, drifts.T, strict=True)]
        return drifts, np.stack(forces, axis=1)

    def findings_about(self, parameters: Batch) -> list[Finding]:
        """What a user should know before trusting the responses to these draws."""
        by_name = self._columns(parameters).transpose(2, 0, 1)
        return self._law.findings(dict(zip(self._names, by_name, strict=True)))

    def warnings_about(self, parameters: Batch) -> list[str]:
        return [str(finding) for finding in self.findings_about(parameters)]

    @property
    def _law(self) -> Law:
        return law_named(self.law)

    @property
    def _names(self) -> tuple[str, ...]:
        """Of the kernel's columns."""
        return *layout.COLUMNS, *self._law.parameters

    def _highest_mode(self, by_story: Floats) -> float:
        """Gershgorin's bound on the largest eigenvalue of M⁻¹K, for a K made of these story values."""
        coupled = 2 * by_story + 2 * np.append(by_story[1:], 0)
        coupled[0] -= by_story[0]
        return float(np.max(coupled / self.masses))

    @cached_property
    def _places(self) -> dict[str, tuple[slice | int, int]]:
        places: dict[str, tuple[slice | int, int]] = {}
        for name, kind in self._law.all_parameters.items():
            column = self._names.index(name)
            places[name] = (slice(None), column)
            if kind.per_story:
                places |= {f"{name}_{story + 1}": (story, column) for story in range(self.stories)}
        return places

    @cached_property
    def _fixed_columns(self) -> Floats:
        defaults = self._law.defaults(self.fixed)
        columns = np.tile([float(defaults[name]) for name in self._names], (self.stories, 1))
        for name, value in self.fixed.items():
            if np.shape(value) not in ((), (1,), (self.stories,)):
                raise InputError(f"{name} must be one number, or one for each of the {self.stories} stories")
            columns[:, self._names.index(name)] = value
        return columns

    @cached_property
    def _checked_names(self) -> set[tuple[str, ...]]:
        return set()

    def _check_names(self, names: tuple[str, ...]) -> None:
        missing = np.isnan(self._fixed_columns)
        for name in names:
            if name not in self._places:
                raise InputError(f"a {self.stories}-story {self.law} building has no parameter {name!r}")
            missing[self._places[name]] = False
        if missing.any():
            story, column = np.argwhere(missing)[0]
            raise InputError(f"the {self.law} law needs {self._names[column]} for story {story + 1}")
        self._checked_names.add(names)

    def _columns(self, parameters: Batch) -> Floats:
        """(draws, stories, columns)"""
        if tuple(parameters) not in self._checked_names:
            self._check_names(tuple(parameters))
        values = [np.asarray(value) for value in parameters.values()]
        draws = max((value.size for value in values), default=1)
        columns = np.empty((draws, *self._fixed_columns.shape))
        columns[:] = self._fixed_columns
        by_draw_last = columns.transpose(1, 2, 0)
        for name, value in zip(parameters, values, strict=True):
            by_draw_last[self._places[name]] = value
        return columns

    @cached_property
    def _readout(self) -> tuple[Integers, Floats, Integers]:
        times = np.minimum(self.times, (len(self.ground) - 1) * self.dt)
        sensors = [(QUANTITY_CODES[sensor.quantity], sensor.story - 1) for sensor in self.sensors]
        plan = plan_readout(times, self.ground, self.dt, self.substeps << self.halvings)
        return *plan, np.array(sensors, dtype=np.int64).reshape(-1, 2)

    @cached_property
    def _rescue(self) -> "ShearBuilding":
        return replace(self, substeps=2 * self.substeps)

    def _shake(
        self,
        columns: Floats,
        data: Floats = _NO_DATA,
        weights: Floats = _NO_DATA,
        capacity: int = FIRST_CAPACITY,
        shortened: int = 1,
    ) -> Floats:
        """Responses, or sums of squares if there are data. Draws that the kernel hands back are run again."""
        draws = len(columns)
        responses = np.empty((0 if data.size else draws, len(self.times), len(self.sensors)))
        squares, outcomes = np.empty(draws), np.empty(draws, dtype=np.int64)
        result = squares if data.size else responses
        if not draws:
            return result
        motion = (self.masses, self.ground, float(self.dt), self.substeps, self.halvings, _LOAD_LIMIT)
        results = (responses, squares, outcomes)
        law = self._law
        memory = (law.tables(), capacity, law.memory(capacity))
        response_kernel(law)(columns, *motion, *self._readout, *memory, data, weights, *results)
        if outcomes.any():
            result[outcomes != DONE] = np.nan
            if (deep := outcomes == MEMORY_FULL).any():
                result[deep] = self._shake(columns[deep], data, weights, 8 * capacity, shortened)
            if (stiff := outcomes == STEP_TOO_LONG).any() and shortened < _MAX_RESCUE:
                result[stiff] = self._rescue._shake(columns[stiff], data, weights, capacity, 2 * shortened)
        return result
