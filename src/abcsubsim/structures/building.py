"""An N-story shear building, shaken or forced, for a batch of parameter draws at a time."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from abcsubsim.arrays import Floats, Integers
from abcsubsim.errors import InputError
from abcsubsim.findings import Finding
from abcsubsim.structures.excited import Batch, Excited, Row
from abcsubsim.structures.hysteresis import trace
from abcsubsim.structures.kernel import layout as at
from abcsubsim.structures.kernel.readout import QUANTITY_CODES, plan_readout
from abcsubsim.structures.kernel.response import response_kernel
from abcsubsim.structures.kernel.stepping import DAMPING_LIMIT, dashpot
from abcsubsim.structures.kernel.story import FIRST_CAPACITY, tables_of
from abcsubsim.structures.law import DAMPING, DONE, FLOOR, MEMORY_FULL, STEP_TOO_LONG, Law
from abcsubsim.structures.laws import Sensor, law_named

MAX_STEPS = 50_000_000
# The share of the stability limit at which the step aims, and past which a draw gets a shorter one.
_PLANNED_LOAD, _LOAD_LIMIT = 0.4, 0.8
# A draw that is still unstable at this fraction of the step has blown up.
_MAX_RESCUE = 64
_LOOP_POINTS = 20_000


@dataclass(frozen=True, kw_only=True, eq=False)
class ShearBuilding(Excited):
    """Call it with arrays of parameters by name, to get responses of shape (draws, times, sensors).

    `stiffness` sets every story and `stiffness_2` the second alone. The same goes for `mass`, which takes
    the place of `masses`, and for a floor's `initial_displacement` and `initial_velocity`, without which the
    building starts from rest at t = 0. A draw that is unphysical or blows up gives NaN.
    """

    masses: Sequence[float] | Floats
    law: str | Sequence[str]
    """One for all stories, or one for each."""
    substeps: int = 1
    halvings: int = 0

    _ROW: ClassVar[str] = "story"

    def __post_init__(self) -> None:
        masses = np.array(self.masses, dtype=float)
        object.__setattr__(self, "masses", masses)
        if masses.ndim != 1 or not masses.size or not np.all((masses > 0) & np.isfinite(masses)):
            raise InputError("masses must be a list of positive numbers, one a floor")
        if len(self.laws) != self.stories:
            raise InputError(f"law must be one name, or one for each of the {self.stories} stories")
        if self.substeps < 1 or self.halvings < 0:
            raise InputError("substeps must be at least 1, and halvings at least 0")
        for sensor in self.sensors:
            if not 1 <= sensor.story <= self.stories:
                raise InputError(f"{sensor} must read a story from 1 to {self.stories}")
        if not 0 <= self.force_story <= self.stories:
            raise InputError(f"force_story must be a story from 1 to {self.stories}")
        super().__post_init__()

    @property
    def stories(self) -> int:
        return len(self.masses)

    @cached_property
    def laws(self) -> tuple[Law, ...]:
        """That of each story."""
        return tuple(map(law_named, [self.law] * self.stories if isinstance(self.law, str) else self.law))

    @property
    def time_step(self) -> float:
        return self.dt / (self.substeps << self.halvings)

    def refined(self) -> "ShearBuilding":
        """The same building with half the time step."""
        return replace(self, halvings=self.halvings + 1)

    def with_free_damping(self, draw: Batch) -> tuple["ShearBuilding", dict[str, float]] | None:
        """Without its fixed damping, and with each of Rayleigh's terms as it would damp critically."""
        frequency = 2 * math.pi / self.periods_and_damping(draw)[0][0, 0]
        if any(name.startswith(tuple(DAMPING)) for name in draw) or not 0 < frequency < math.inf:
            return None
        fixed = {name: value for name, value in self.fixed.items() if not name.startswith(tuple(DAMPING))}
        critical = {"rayleigh_mass": 2 * frequency, "rayleigh_stiffness": 2 / frequency}
        return replace(self, fixed=fixed), critical

    def with_step_for(self, ranges: Mapping[str, ArrayLike]) -> "ShearBuilding":
        """The same building with a step that suits the stiffest and most damped draw within (low, high)."""
        ends = self._columns({name: [np.min(each), np.max(each)] for name, each in ranges.items()})
        upper = np.maximum(ends[-1], self._lows)
        # A prior may reach down to no mass at all, which no step suits. The lightest draws are rescued.
        masses = np.maximum(ends[0, :, at.MASS], upper[:, at.MASS] / 100)
        steepest = np.array([law.steepest(row[at.LAW :]) for law, row in zip(self.laws, upper, strict=True)])
        squared_frequency = _highest_mode(steepest, masses)
        dashpots = self._springs_and_dashpots(upper[None])[1][0]
        decay = (_highest_mode(dashpots, masses) + upper[:, at.RAYLEIGH_MASS].max()) / DAMPING_LIMIT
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
        drifts = replace(self, sensors=sensors, times=np.linspace(0, end, points))(parameters)[0]
        forces = [
            trace(law.name, dict(zip(law.parameters, row[at.LAW :], strict=False)), path)
            for law, row, path in zip(self.laws, self._columns(parameters)[0], drifts.T, strict=True)
        ]
        return drifts, np.stack(forces, axis=1)

    def periods_and_damping(self, parameters: Batch) -> tuple[Floats, Floats]:
        """Of the undamped modes in small motions, the longest first. Each is (draws, stories)."""
        columns = self._columns(parameters)
        possible = self._are_possible(columns) & (columns[..., at.MASS] > 0).all(axis=1)
        columns = columns[possible]
        springs, dashpots = self._springs_and_dashpots(columns)
        to_drift = (np.eye(self.stories) - np.eye(self.stories, k=-1)) / np.sqrt(columns[:, None, :, at.MASS])
        squares, shapes = np.linalg.eigh(to_drift.transpose(0, 2, 1) @ (springs[..., None] * to_drift))
        decay = np.einsum("ds,dsm->dm", dashpots, (to_drift @ shapes) ** 2)
        decay += np.einsum("ds,dsm->dm", columns[..., at.RAYLEIGH_MASS], shapes**2)
        periods, ratios = np.full((2, len(possible), self.stories), np.nan)
        with np.errstate(divide="ignore", invalid="ignore"):
            periods[possible], ratios[possible] = 2 * np.pi / np.sqrt(squares), decay / (2 * np.sqrt(squares))
        return periods, ratios

    def findings_about(self, parameters: Batch) -> list[Finding]:
        """What a user should know before trusting the responses to these draws."""
        by_column, findings = self._columns(parameters).transpose(2, 0, 1)[at.LAW :], []
        for law in self._kinds:
            values = by_column[..., [each is law for each in self.laws]]
            findings += law.findings(dict(zip(law.parameters, values, strict=False)))
        return findings

    def warnings_about(self, parameters: Batch) -> list[str]:
        return [str(finding) for finding in self.findings_about(parameters)]

    def _description(self) -> str:
        return f"a {self.stories}-story {' and '.join(law.name for law in self._kinds)} building"

    @cached_property
    def _kinds(self) -> tuple[Law, ...]:
        """The laws that its kernel holds."""
        return tuple(sorted(set(self.laws), key=lambda law: law.name))

    def _own_rows(self) -> list[Row]:
        shared = {name: (at.COLUMNS.index(name), kind) for name, kind in (DAMPING | FLOOR).items()}
        return [
            {name: (column, kind) for column, (name, kind) in enumerate(law.parameters.items(), at.LAW)}
            | shared
            for law in self.laws
        ]

    def _defaults(self) -> Floats:
        columns = super()._defaults()
        columns[:, at.MASS] = self.masses
        columns[:, at.LAW + at.KIND] = [self._kinds.index(law) for law in self.laws]
        return columns

    def _springs_and_dashpots(self, columns: Floats) -> tuple[Floats, Floats]:
        """In small motions, each (draws, stories)."""
        by_story = zip(self.laws, columns.transpose(1, 2, 0), strict=True)
        springs = np.array(
            [[law.initial_stiffness(draw) for draw in rows[at.LAW :].T] for law, rows in by_story]
        ).T
        return springs, dashpot(columns.transpose(2, 0, 1), springs)

    @cached_property
    def _readout(self) -> tuple[Integers, Floats, Integers]:
        times = np.minimum(self.times, (len(self.ground) - 1) * self.dt)
        sensors = [(QUANTITY_CODES[sensor.quantity], sensor.story - 1) for sensor in self.sensors]
        plan = plan_readout(
            times, self._inputs, self.dt, self.substeps << self.halvings, self.force_story > 0
        )
        return *plan, np.array(sensors, dtype=np.int64).reshape(-1, 2)

    @cached_property
    def _rescue(self) -> "ShearBuilding":
        return replace(self, substeps=2 * self.substeps)

    def _respond(self, parameters: Batch, data: Floats, weights: Floats) -> Floats:
        columns = self._columns(parameters)
        if self.force_story:
            # To its floor, a force is a ground acceleration of −f/m.
            on_floor = np.arange(1, self.stories + 1) == self.force_story
            with np.errstate(all="ignore"):
                columns[..., -1] = on_floor / -columns[..., at.MASS]
        moving = any(name.startswith(at.INITIAL_STATE) for name in (*parameters, *self.fixed))
        return self._shake(columns, not (moving or self.supports or self.force_story), data, weights)

    def _shake(
        self,
        columns: Floats,
        plain: bool,
        data: Floats,
        weights: Floats,
        capacity: int = FIRST_CAPACITY,
        shortened: int = 1,
    ) -> Floats:
        """Draws that the kernel hands back are run again, with more memory or a shorter step."""
        draws, laws = len(columns), self._kinds
        responses = np.empty((0 if data.size else draws, len(self.times), len(self.sensors)))
        squares, outcomes = np.empty(draws), np.empty(draws, dtype=np.int64)
        result = squares if data.size else responses
        motion = (self._inputs, float(self.dt), self.substeps, self.halvings, _LOAD_LIMIT)
        memory = (tables_of(*laws), capacity, max(law.memory(capacity) for law in laws))
        results = (responses, squares, outcomes)
        response_kernel(laws, plain)(
            columns, self._lows, *motion, *self._readout, *memory, data, weights, *results
        )
        if outcomes.any():
            result[outcomes != DONE] = np.nan
            if (deep := outcomes == MEMORY_FULL).any():
                result[deep] = self._shake(columns[deep], plain, data, weights, 8 * capacity, shortened)
            if (stiff := outcomes == STEP_TOO_LONG).any() and shortened < _MAX_RESCUE:
                result[stiff] = self._rescue._shake(
                    columns[stiff], plain, data, weights, capacity, 2 * shortened
                )
        return result


def _highest_mode(by_story: Floats, masses: Floats) -> float:
    """Gershgorin's bound on the largest eigenvalue of M⁻¹K, for a K made of these story values."""
    coupled = 2 * by_story + 2 * np.append(by_story[1:], 0)
    coupled[0] -= by_story[0]
    return float(np.max(coupled / masses))
