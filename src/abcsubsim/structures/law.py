"""What a law's file must say, and what it may build on.

A story is a block of rows, with one draw in each lane of a row. A law's rows count from 0: its parameters in
their order, then its state, which starts as zeros. The kernel's rows lie below 0.
"""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import KW_ONLY, dataclass
from pathlib import Path

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.errors import InputError
from abcsubsim.findings import Finding
from abcsubsim.structures.lanes import Lanes, Part, Pointer, bits, get, part, put, where

# The kernel's rows that a law may read. The rate is a change in one step.
DRIFT, DRIFT_RATE = -1, -2
# The row in which a law may hand a draw back, and what it may say there.
OUTCOME = -3
DONE, INVALID, STEP_TOO_LONG, MEMORY_FULL = range(4)

PriorSpec = float | dict[str, list[float]]
"""A fixed value or a prior, as a study file has it."""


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
    symbol: str = ""
    """Its name in the law's formula."""

    def to_si(self, length: float, force: float) -> float:
        """Its factor, for a specimen whose units of length and force have these."""
        powers = {"": (0, 0), "N": (0, 1), "m": (1, 0), "N/m": (-1, 1), "1/m": (-1, 0), "N/m3": (-3, 1)}
        of_length, of_force = powers[self.unit]
        return length**of_length * force**of_force


DAMPING = {
    "damping": Parameter("N s/m", default=0.0),
    "rayleigh_mass": Parameter("1/s", default=0.0, per_story=False),
    "rayleigh_stiffness": Parameter("s", default=0.0, per_story=False),
}
FLOOR = {
    "mass": Parameter("kg", allows_low=False),
    "initial_displacement": Parameter("m", low=-math.inf, default=0.0),
    "initial_velocity": Parameter("m/s", low=-math.inf, default=0.0),
}
"""What a building takes for each floor, whatever its law. None need be given."""


@dataclass(frozen=True)
class Constraint:
    expression: str
    """What must hold between the parameters of one story."""
    reason: str


@dataclass(frozen=True)
class Scales:
    """The size of a story's data: its typical stiffness in small motions, its peak drift and peak force."""

    stiffness: float
    drift: float
    force: float
    work: float = math.nan
    """All that a test does on its specimen. Only the materials of OpenSees use it."""


def between(low: float, high: float) -> PriorSpec:
    """A prior for a scale, of which only the order of magnitude is known."""
    return {"loguniform": [low, high]}


@part
def _first_parameter(parameters: Pointer) -> float:
    return parameters[0]


@part
def _no_start(cell: Pointer, tables: Pointer, memory: Pointer, offset: int) -> None:
    pass


@part
def _no_move(story: Pointer, drift: Lanes, rate: Lanes, memory: Pointer, capacity: int) -> None:
    pass


@dataclass(frozen=True, eq=False)
class Law:
    file: str
    """The law's own, which gives it its name."""
    _: KW_ONLY
    parameters: Mapping[str, Parameter]
    formula: str
    """The restoring force r at drift x, in Markdown."""
    example: Mapping[str, float]
    """Values for the shared tests, with a stiffness of about 100, and nonlinear at a drift of 0.01."""
    priors: Callable[[Scales], dict[str, PriorSpec]]
    """Broad priors for data of this size, in the data's units."""
    constraints: tuple[Constraint, ...] = ()
    """With the parameters' ranges, all that it takes for no loop to make energy."""
    findings: Callable[[Mapping[str, Floats]], list[Finding]] = lambda values: []
    """Doubts about a posterior, given as (draws, stories) of each parameter."""
    twin: Callable[[Mapping[str, float]], tuple[str, list[float]] | None] | None = None
    """The type and the arguments of the same material in OpenSees; None for values that it cannot take."""
    twin_arguments: str = ""
    """Their names in OpenSees's manual, with spaces between."""
    twin_needs_steps: bool = False
    """Whether the twin gives this law's force only in the limit of short steps."""

    rows: int
    force: Part
    """(story, memory): the restoring force at the row DRIFT."""
    move: Part = _no_move
    """(story, drift, rate, memory, capacity): bring the state to a new drift. See `via_peaks`."""
    start: Part = _no_start
    """(cell, tables, memory, offset): prepare one lane, whose rows are `cell[row * WIDTH]`."""
    steepest: Part = _first_parameter
    """(parameters): the largest dr/dx, which limits the time step."""
    steepest_reached: Part | None = None
    """(cell): for a law whose slope has no bound, the largest so far; NaN if the story has collapsed."""
    initial_stiffness: Part = _first_parameter
    """(parameters): dr/dx in small motions."""
    tables: Callable[[], Floats] = lambda: np.zeros((1, 1))
    """Constants for `start`."""
    memory: Callable[[int], int] = lambda capacity: 0
    """The doubles that each lane owns from `offset` on. After MEMORY_FULL it gets a larger capacity."""

    def __reduce__(self) -> tuple[object, ...]:
        """It reaches a worker by its name: its parts pickle as mere keys for Numba's cache."""
        from abcsubsim.structures.laws import law_named

        return law_named, (self.name,)

    @property
    def name(self) -> str:
        return Path(self.file).stem

    @property
    def all_parameters(self) -> dict[str, Parameter]:
        """Those of a story under this law."""
        return {**self.parameters, **DAMPING}

    def defaults(self, given: Collection[str]) -> dict[str, float]:
        """NaN where a value must still be given. Refuses a name that the law does not have."""
        known = self.all_parameters
        if unknown := [name for name in given if name not in known]:
            raise InputError(
                f"the {self.name} law has no parameter {unknown[0]!r}: it takes {', '.join(known)}"
            )
        return {name: math.nan if each.default is None else each.default for name, each in known.items()}


@part
def overshoot(rate_before: Lanes, rate: Lanes) -> Lanes:
    """How far the drift went on from the last step, if its rate changed linearly through zero."""
    return 0.5 * rate_before * rate_before / (rate_before - rate)


def via_peaks(advance: Part) -> Part:
    """A `move` from `advance(story, drift, change)`, which goes straight to `drift` from the row DRIFT.

    A drift turns between two steps, and a law that missed the peak would keep the error for good. A change
    may be of any size, and one of 0 must leave the state exactly as it is.
    """

    @part
    def move(story: Pointer, drift: Lanes, rate: Lanes, memory: Pointer, capacity: int) -> None:
        last, rate_before = get(story, DRIFT), get(story, DRIFT_RATE)
        turned = rate * rate_before < 0.0
        if bits(turned):
            onward = where(turned, overshoot(rate_before, rate), 0.0)
            last = last + onward
            advance(story, last, onward)
            put(story, DRIFT, last)
        advance(story, drift, drift - last)

    return move
