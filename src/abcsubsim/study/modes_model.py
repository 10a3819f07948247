"""The model class of a study whose events are tables of modes.

The tables' modes are matched with each other once. Each draw then pairs them with its own modes, by shape and
frequency. The residuals are the logarithms of the frequencies' ratios, and the angles between the shapes.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from abcsubsim.arrays import Floats, Integers
from abcsubsim.errors import InputError
from abcsubsim.inference.models.cut import Constraint
from abcsubsim.inference.models.likelihood import OutputLikelihoodModel
from abcsubsim.inference.models.repeated_errors import RepeatedErrors, over_factors
from abcsubsim.inference.simulation.abilities import Draws
from abcsubsim.structures.pairing import assigned, matched, unlikeness
from abcsubsim.study.events import Event
from abcsubsim.study.joint import EventSimulator, event_simulator
from abcsubsim.study.kinds.built_in import BuildingModesSpecification
from abcsubsim.study.kinds.specification import Specification
from abcsubsim.study.sharing import Shared

# The model's own error lies between these: as a share of a frequency, and in a shape of length 1.
_FREQUENCY_LEVELS, _SHAPE_LEVELS = (0.001, 0.2), (0.002, 0.3)
# No building repeats itself more exactly than this, however long the record.
_LEAST_FREQUENCY_ERROR, _LEAST_SHAPE_ERROR = 0.001, 0.003
_MISSED = 0.1  # The chance that a mode below the highest one measured was missed.


class MeasuredModes:
    """A model's `modes` are, for each event, (draws, modes, 1 + floors)."""

    def __init__(self, events: Sequence[Event]) -> None:
        self.events, self.numbers = events, _numbered(events)
        self.count = 1 + max(map(max, self.numbers))
        """Of the distinct modes. `numbers` says which of them each row of each event is."""
        self._bases: list[Floats] = []
        axes: dict[tuple[int, ...], Floats] = {}
        frequencies, shapes = list[tuple[int, float]](), list[tuple[int, float]]()
        for event, numbers in zip(events, self.numbers, strict=True):
            assert event.stated_errors is not None
            own = []
            for number, row, errors in zip(numbers, event.values, event.stated_errors, strict=True):
                frequencies.append((number, math.hypot(errors[0] / row[0], _LEAST_FREQUENCY_ERROR)))
                if len(row) > 2:
                    key, size = (number, *_floors(event)), np.linalg.norm(row[1:])
                    # The same axes on every occasion: the first shape, and those across it.
                    own.append(axes.setdefault(key, np.linalg.qr(row[1:, None], "complete")[0]))
                    first, error = (
                        1000 * list(axes).index(key),
                        math.hypot(errors[1] / size, _LEAST_SHAPE_ERROR),
                    )
                    shapes += [(first + at, error) for at in range(len(row) - 2)]
            self._bases.append(np.array(own))
        kinds = (frequencies, _FREQUENCY_LEVELS), (shapes, _SHAPE_LEVELS)
        self.errors = [RepeatedErrors(own, levels) for own, levels in kinds if own]
        self._jacobian = -sum(np.log(event.values[:, 0]).sum() for event in events)

    def pairing(self, modes: Sequence[Floats]) -> Integers:
        """(draws, distinct modes): which of the model's each one is."""
        costs = np.zeros((len(modes[0]), self.count, modes[0].shape[1]))
        for event, numbers, own in zip(self.events, self.numbers, modes, strict=True):
            costs[:, numbers] += unlikeness(event.values, own)
        pairing = costs.argmin(axis=2)
        for draw in np.flatnonzero((np.diff(np.sort(pairing), axis=1) == 0).any(axis=1)):
            pairing[draw] = assigned(costs[draw])[1]
        return pairing

    def paired(self, modes: Sequence[Floats], pairing: Integers) -> list[Floats]:
        """The model's modes in the order of each event's rows."""
        pairs = zip(modes, self.numbers, strict=True)
        return [np.take_along_axis(own, pairing[:, numbers, None], axis=1) for own, numbers in pairs]

    def residuals(self, paired: Sequence[Floats]) -> list[Floats]:
        """For each of `errors`, (draws, residuals)."""
        frequencies, shapes = [], []
        for event, basis, own in zip(self.events, self._bases, paired, strict=True):
            frequencies.append(np.log(event.values[:, 0] / own[..., 0]))
            if basis.size:
                angles = _across(event.values[None, :, 1:], basis) - _across(own[..., 1:], basis)
                shapes.append(angles.reshape(len(own), -1))
        return [np.hstack(kind) for kind in (frequencies, shapes) if kind]

    def log_likelihood(self, modes: Sequence[Floats]) -> Floats:
        pairing = self.pairing(modes)
        residuals = self.residuals(self.paired(modes, pairing))
        by_factor = np.sum([own.by_factor(each) for own, each in zip(self.errors, residuals, strict=True)], 0)
        missed = pairing.max(axis=1) + 1 - self.count
        return over_factors(by_factor) + self._jacobian + missed * math.log(_MISSED)


def _across(shapes: Floats, bases: Floats) -> Floats:
    """Each unit shape's part across the first of its axes, with the sign that points along that one."""
    parts = np.einsum("dmf,mfa->dma", shapes, bases)
    return parts[..., 1:] / np.copysign(np.linalg.norm(shapes, axis=2) + 1e-300, parts[..., 0])[..., None]


def _floors(event: Event) -> list[int]:
    return [channel.story for channel in event.channels[1:]]


def _numbered(events: Sequence[Event]) -> list[list[int]]:
    """For each row of each event, which distinct mode it is. They count from 0, as they first appear."""
    numbers, count = list[list[int]](), 0
    for event in events:
        own: dict[int, int] = {}
        for earlier, theirs in zip(events, numbers, strict=False):
            common = [floor for floor in _floors(event) if floor in _floors(earlier)]
            rows = (
                each.values[:, [0, *(1 + _floors(each).index(at) for at in common)]]
                for each in (event, earlier)
            )
            for row, other in matched(*rows):
                if row not in own and theirs[other] not in own.values():
                    own[row] = theirs[other]
        new = [row for row in range(len(event.values)) if row not in own]
        own |= {row: count + at for at, row in enumerate(new)}
        numbers.append([own[row] for row in sorted(own)])
        count += len(new)
    return numbers


def with_unmatched_noted(events: Sequence[Event]) -> Iterator[Event]:
    """A table that lacks one of the first's modes and has a new one may hold that mode, much changed."""
    first, numbers = events[0], _numbered(events)
    for event, own in zip(events, numbers, strict=True):
        lost = [f"{first.values[at, 0]:.3g}" for at in numbers[0] if at not in own]
        new = [f"{row[0]:.3g}" for row, at in zip(event.values, own, strict=True) if at not in numbers[0]]
        notice = (
            f"The modes at {', '.join(new)} Hz here and at {', '.join(lost)} Hz in event {first.title} are "
            "so unlike that they count as different modes. If they are the same, delete their rows from both "
            "tables."
        )
        yield replace(event, notices=(*event.notices, notice)) if lost and new else event


@dataclass(frozen=True, eq=False)
class ModesSimulator:
    """It sets the events' modes side by side: (draws, modes, the columns of all the events)."""

    parts: tuple[EventSimulator, ...]

    @classmethod
    def of(cls, specification: Specification, measured: MeasuredModes) -> "ModesSimulator":
        is_building = isinstance(specification, BuildingModesSpecification)
        count = len(specification.masses) if is_building else specification.returned_modes or measured.count
        if count < measured.count:
            raise InputError(
                f"the tables hold {measured.count} different modes, and this model has {count}. Delete the "
                "rows of modes that twist, or that sway the other way"
                + ", or that differ greatly between the tables" * (len(measured.events) > 1)
                + ("" if is_building else "; or raise `modes`")
            )
        blanks = (
            replace(event, times=np.arange(1.0, count + 1), values=np.zeros((count, len(event.channels))))
            for event in measured.events
        )
        return cls(tuple(event_simulator(specification, each) for each in blanks))

    def __call__(self, draws: Draws) -> Floats:
        return np.concatenate([part(draws) for part in self.parts], axis=2)

    def split(self, outputs: Floats) -> list[Floats]:
        return np.split(outputs, np.cumsum([len(part.event.channels) for part in self.parts])[:-1], axis=2)

    @property
    def releases_gil(self) -> bool:
        return self.parts[0].releases_gil

    @property
    def is_protected(self) -> bool:
        return self.parts[0].is_protected


class ModesModel(OutputLikelihoodModel):
    simulator: ModesSimulator

    def __init__(
        self,
        specification: Specification,
        events: Sequence[Event],
        shared: Shared,
        constraint: Constraint | None,
    ) -> None:
        self.measured = MeasuredModes(events)
        simulator = ModesSimulator.of(specification, self.measured)
        shape = (len(simulator.parts[0].event.times), sum(len(event.channels) for event in events))
        size = (1024 if simulator.releases_gil else 100) if specification.is_batched and shared.priors else 1
        data = np.concatenate([event.values.ravel() for event in events])
        super().__init__(shared.priors, simulator, data, shared.units, size, constraint, shape)

    def log_likelihood_of(self, outputs: Floats) -> Floats:
        modes, values = self.simulator.split(outputs), np.full(len(outputs), np.nan)
        sound = np.isfinite(outputs).all(axis=(1, 2)) & np.all(
            [(each[..., 0] > 0).all(axis=1) for each in modes], 0
        )
        if sound.any():
            values[sound] = self.measured.log_likelihood([each[sound] for each in modes])
        return values

    def fitted(self, sample: Floats) -> list[Floats]:
        """Each event's table as one draw gives it, with each shape scaled to the measured one."""
        modes, tables = self.simulator.split(self.respond(sample[None])), []
        paired = self.measured.paired(modes, self.measured.pairing(modes))
        for event, (table,) in zip(self.measured.events, paired, strict=True):
            shapes, measured = table[:, 1:], event.values[:, 1:]
            sizes = np.linalg.norm(measured, axis=1) / (np.linalg.norm(shapes, axis=1) + 1e-300)
            tables.append(
                np.c_[table[:, 0], shapes * np.copysign(sizes, (shapes * measured).sum(axis=1))[:, None]]
            )
        return tables
