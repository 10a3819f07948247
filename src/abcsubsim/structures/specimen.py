"""One specimen under an imposed displacement, for a batch of parameter draws at a time."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from abcsubsim.arrays import Floats, Integers
from abcsubsim.errors import InputError
from abcsubsim.findings import Finding
from abcsubsim.structures.kernel.imposing import imposing_kernel
from abcsubsim.structures.kernel.story import FIRST_CAPACITY
from abcsubsim.structures.law import DONE, MEMORY_FULL, Law
from abcsubsim.structures.laws import law_named

_NO_DATA = np.zeros(0)

Batch = Mapping[str, ArrayLike]


@dataclass(frozen=True, kw_only=True, eq=False)
class Specimen:
    """Call it with arrays of parameters by name, to get forces of shape (draws, rows, 1).

    The specimen starts unloaded at a displacement of 0, and moves straight from each point of `path` to the
    next. There is no time, and so no mass and no damping. Any consistent units will do. A draw outside the
    law's ranges gives NaN.
    """

    law: str
    path: Floats
    rows: Integers | None = None
    """The points of the path at which the force is read, counted from 0. By default, all."""
    fixed: Mapping[str, float] = field(default_factory=dict)

    releases_gil: ClassVar[bool] = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "path", np.array(self.path, dtype=float))
        if self.path.ndim != 1 or not self.path.size or not np.isfinite(self.path).all():
            raise InputError("path must be a list of finite displacements")
        rows = self._rows
        ordered = rows.ndim == 1 and rows.size and np.all(np.diff(rows) >= 0)
        if not ordered or not 0 <= rows[0] <= rows[-1] < len(self.path):
            raise InputError(f"rows must increase, and lie between 0 and {len(self.path) - 1}")
        self._require_known(self.fixed)

    def __call__(self, parameters: Batch) -> Floats:
        return self._impose(self._columns(parameters))[:, :, None]

    def sum_of_squares(self, parameters: Batch, data: Floats, weights: Floats) -> Floats:
        """Σ (weights·(force − data))² of each draw, without storing any force."""
        count = len(self._rows)
        return self._impose(self._columns(parameters), data.reshape(count), weights.reshape(count))

    def loops(self, parameters: Mapping[str, float]) -> tuple[Floats, Floats]:
        """The displacements and the forces of one draw along the whole path, each (points, 1)."""
        return self.path[:, None], Specimen(law=self.law, path=self.path, fixed=self.fixed)(parameters)[0]

    def findings_about(self, parameters: Batch) -> list[Finding]:
        """What a user should know before trusting the responses to these draws."""
        by_name = self._columns(parameters).T[:, :, None]
        return self._law.findings(dict(zip(self._law.parameters, by_name, strict=True)))

    @property
    def _law(self) -> Law:
        return law_named(self.law)

    @cached_property
    def _rows(self) -> Integers:
        return np.arange(len(self.path)) if self.rows is None else np.array(self.rows, dtype=np.int64)

    @cached_property
    def _course(self) -> tuple[Floats, Integers]:
        """The path and its rows, without the points that it passes straight through unread."""
        steps = np.sign(np.diff(self.path, prepend=0, append=self.path[-1]))
        kept = steps[:-1] != steps[1:]
        kept[self._rows] = True
        return self.path[kept], np.cumsum(kept)[self._rows] - 1

    def _require_known(self, given: Batch) -> None:
        known = self._law.parameters
        if unknown := [name for name in given if name not in known]:
            raise InputError(
                f"a {self.law} specimen has no parameter {unknown[0]!r}: it takes {', '.join(known)}"
            )

    def _columns(self, parameters: Batch) -> Floats:
        """(draws, the law's parameters)"""
        self._require_known(parameters)
        draws = max((np.size(value) for value in parameters.values()), default=1)
        columns = np.empty((draws, len(self._law.parameters)))
        for column, (name, kind) in enumerate(self._law.parameters.items()):
            value = parameters.get(name, self.fixed.get(name, kind.default))
            if value is None:
                raise InputError(f"the {self.law} law needs {name}")
            columns[:, column] = value
        return columns

    def _impose(
        self,
        columns: Floats,
        data: Floats = _NO_DATA,
        weights: Floats = _NO_DATA,
        capacity: int = FIRST_CAPACITY,
    ) -> Floats:
        """Forces, or sums of squares if there are data. Draws that outgrow their memory are run again."""
        draws, law = len(columns), self._law
        forces = np.empty((0 if data.size else draws, len(self._rows)))
        squares, outcomes = np.empty(draws), np.empty(draws, dtype=np.int64)
        result = squares if data.size else forces
        if not draws:
            return result
        memory = (law.tables(), capacity, law.memory(capacity))
        imposing_kernel(law)(columns, *self._course, *memory, data, weights, forces, squares, outcomes)
        if outcomes.any():
            result[outcomes != DONE] = np.nan
            if (deep := outcomes == MEMORY_FULL).any():
                result[deep] = self._impose(columns[deep], data, weights, 8 * capacity)
        return result
