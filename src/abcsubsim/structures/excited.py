"""What the building and the modal model share: an input, sensors, and parameters by name."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from abcsubsim.arrays import Floats
from abcsubsim.errors import InputError
from abcsubsim.structures.law import Parameter
from abcsubsim.structures.laws import QUANTITY_UNITS, Sensor

Batch = Mapping[str, ArrayLike]
Row = Mapping[str, tuple[int, Parameter]]
"""The parameters of one story or mode, each with its column."""

NO_DATA = np.zeros((0, 0))
_OF_NAMES = ("_first_weight", "_rows", "_places", "_lows", "_fixed_columns", "_spare_weights")
_WEIGHT = Parameter("", low=-math.inf, per_story=False)


@dataclass(frozen=True, kw_only=True, eq=False)
class Excited(ABC):
    """A kernel takes the parameters as (draws, rows, columns): a row is a story or a mode, and its last
    columns are the weights of the inputs."""

    ground: Floats
    """Accelerations from t = 0, linear between their samples: (samples,), or (samples, supports)."""
    dt: float
    sensors: Sequence[Sensor]
    times: Floats
    fixed: Mapping[str, ArrayLike] = field(default_factory=dict)
    supports: Sequence[str] = ()
    """Names for the columns of `ground`, which are mixed by the parameters `weight_NAME`. They are divided by
    their sum; or one is left out, and makes the sum 1."""
    force_story: int = 0
    """If not 0, `ground` is a force on this floor, and the ground is still."""

    releases_gil: ClassVar[bool] = True
    _ROW: ClassVar[str]

    def __post_init__(self) -> None:
        for name in ("ground", "times"):
            object.__setattr__(self, name, np.array(getattr(self, name), dtype=float, order="C"))
        ground, times, supports = self.ground, self.times, self.supports
        if supports and (ground.shape[1:] != (len(supports),) or len(set(supports)) < len(supports)):
            raise InputError("ground must have one column for each of supports, whose names must differ")
        if ground.ndim != 1 + bool(supports) or len(ground) < 2 or not np.isfinite(ground).all():
            raise InputError(
                "ground must be a list of two or more finite accelerations, or a column of them for each "
                "name in supports"
            )
        if supports and self.force_story:
            raise InputError("give supports or force_story, not both")
        if not 0 < self.dt < math.inf:
            raise InputError("dt must be above 0")
        end = (len(ground) - 1) * self.dt
        ordered = times.ndim == 1 and times.size and np.all(np.diff(times) >= 0)
        if not ordered or not 0 <= times[0] <= times[-1] <= end + 1e-3 * self.dt:
            raise InputError(
                f"times must increase, and lie between 0 and the ground motion's end at {end:g} s"
            )
        for sensor in self.sensors:
            if sensor.quantity not in QUANTITY_UNITS or sensor.story < 1:
                raise InputError(f"{sensor} must read {' or '.join(QUANTITY_UNITS)} of a story from 1 on")
        self._require_known(self.fixed)

    def __call__(self, parameters: Batch) -> Floats:
        return self._respond(parameters, NO_DATA, NO_DATA)

    def sum_of_squares(self, parameters: Batch, data: Floats, weights: Floats) -> Floats:
        """Σ (weights·(response − data))² of each draw, without storing any response."""
        shape = (len(self.times), len(self.sensors))
        return self._respond(parameters, data.reshape(shape), weights.reshape(shape))

    def drives(self) -> list[tuple[Floats, float]]:
        return [(self.ground, self.dt)]

    def driven_by(self, inputs: Sequence[Floats]) -> Self:
        """Hundreds of these are made for one draw each, so they share what was worked out of the names."""
        driven = replace(self, ground=inputs[0])
        vars(driven).update({name: getattr(self, name) for name in _OF_NAMES})
        return driven

    @abstractmethod
    def _respond(self, parameters: Batch, data: Floats, weights: Floats) -> Floats:
        """Responses, or sums of squares if there are data."""

    @abstractmethod
    def _own_rows(self) -> Sequence[Row]: ...

    @abstractmethod
    def _description(self) -> str: ...

    @property
    def _inputs(self) -> Floats:
        return self.ground.reshape(len(self.ground), -1)

    @cached_property
    def _first_weight(self) -> int:
        return 1 + max(column for row in self._own_rows() for column, _ in row.values())

    @cached_property
    def _rows(self) -> list[Row]:
        columns = enumerate(self.supports, self._first_weight)
        weights = {f"weight_{name}": (column, _WEIGHT) for column, name in columns}
        return [{**row, **weights} for row in self._own_rows()]

    @cached_property
    def _places(self) -> dict[str, list[tuple[slice | int, int]]]:
        """The rows and columns that each name sets."""
        places: dict[str, list[tuple[slice | int, int]]] = {}
        for index, row in enumerate(self._rows):
            for name, (column, kind) in row.items():
                places.setdefault(name, []).append((index, column))
                if kind.per_story:
                    places[f"{name}_{index + 1}"] = [(index, column)]
        for name, each in places.items():
            if each == [(index, each[0][1]) for index in range(len(self._rows))]:
                places[name] = [(slice(None), each[0][1])]
        return places

    def _require_known(self, names: Batch | Sequence[str]) -> None:
        if unknown := [name for name in names if name not in self._places]:
            known = dict.fromkeys(name for row in self._rows for name in row)
            raise InputError(
                f"{self._description()} has no parameter {unknown[0]!r}: it takes {', '.join(known)}"
            )

    @cached_property
    def _lows(self) -> Floats:
        lows = np.full((len(self._rows), self._first_weight + self._inputs.shape[1]), -np.inf)
        for low, row in zip(lows, self._rows, strict=True):
            for column, kind in row.values():
                low[column] = kind.low
        return lows

    def _are_possible(self, columns: Floats) -> Any:
        return (np.isfinite(columns) & (columns >= self._lows)).all(axis=(1, 2))

    def _defaults(self) -> Floats:
        """NaN where a value must still be given."""
        columns = np.zeros_like(self._lows)
        columns[:, -1] = 1
        for values, row in zip(columns, self._rows, strict=True):
            for column, kind in row.values():
                values[column] = math.nan if kind.default is None else kind.default
        return columns

    @cached_property
    def _fixed_columns(self) -> Floats:
        columns = self._defaults()
        for name, value in self.fixed.items():
            if np.shape(value) not in ((), (1,), (len(columns),)):
                raise InputError(f"{name} must be one number, or {len(columns)}: one for each {self._ROW}")
            for rows, column in self._places[name]:
                columns[rows, column] = np.broadcast_to(value, len(columns))[rows]
        return columns

    @cached_property
    def _spare_weights(self) -> dict[tuple[str, ...], int]:
        """For each set of names that has been checked, the column of the weight that it leaves out, or 0."""
        return {}

    def _check_names(self, names: tuple[str, ...]) -> int:
        self._require_known(names)
        missing = np.isnan(self._fixed_columns)
        for name in names:
            for place in self._places[name]:
                missing[place] = False
        spare = next((at for at in range(self._first_weight, missing.shape[1]) if missing[0, at]), 0)
        for index, row in enumerate(self._rows):
            for name, (column, kind) in row.items():
                if missing[index, column] and not 0 < spare == column:
                    where = f" for {self._ROW} {index + 1}" if kind.per_story else ""
                    raise InputError(f"{self._description()} needs {name}{where}")
        return spare

    def _columns(self, parameters: Batch) -> Floats:
        if (names := tuple(parameters)) not in self._spare_weights:
            self._spare_weights[names] = self._check_names(names)
        values = [np.asarray(value) for value in parameters.values()]
        draws = max((value.size for value in values), default=1)
        columns = np.empty((draws, *self._fixed_columns.shape))
        columns[:] = self._fixed_columns
        by_draw_last = columns.transpose(1, 2, 0)
        for name, value in zip(names, values, strict=True):
            for place in self._places[name]:
                by_draw_last[place] = value
        weights = columns[..., self._first_weight :]
        if spare := self._spare_weights[names]:
            columns[..., spare] = 0
            columns[..., spare] = 1 - weights.sum(axis=2)
        elif self.supports:
            with np.errstate(all="ignore"):
                weights /= weights.sum(axis=2, keepdims=True)
        return columns
