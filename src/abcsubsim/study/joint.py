"""One model class for several events, or for one whose supports or sensors have parameters."""

import copy
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.errors import InputError
from abcsubsim.findings import Finding
from abcsubsim.inference.models.error_models import error_model
from abcsubsim.inference.models.event_errors import EventErrors, RelativeErrors, stacked
from abcsubsim.inference.models.model import MAX_BATCH_VALUES, Model
from abcsubsim.inference.simulation.abilities import Draws, Wrapper, refinement_of, time_step_of
from abcsubsim.inference.simulation.calling import call_batch, shaped
from abcsubsim.study.events import Event, weight_name
from abcsubsim.study.kinds.specification import Specification
from abcsubsim.study.limits import MAX_STACKED_VALUES
from abcsubsim.study.sharing import Shared, unknowns_of
from abcsubsim.study.signals.sensors import Sensors
from abcsubsim.study.simulators import build_simulator, specification_of

_CACHED_VALUES = 500_000


@dataclass(frozen=True, kw_only=True, eq=False)
class EventSimulator(Wrapper):
    """From a model's draws to what the sensors of one event read, as (draws, times, channels)."""

    specification: Specification
    event: Event
    structure: Any
    sensors: Sensors
    batched: bool
    of_structure: Mapping[str, str]
    """The model's name for each parameter that the structure takes."""
    of_sensors: Mapping[str, str]

    def __call__(self, draws: Draws) -> Floats:
        return (
            self._respond(draws) if self.event.has_ideal_sensors else self.read(draws)[0].transpose(0, 2, 1)
        )

    def read(self, draws: Draws) -> tuple[Floats, dict[str, Floats]]:
        """The readings (draws, channels, times), and the gains and offsets that were solved for."""
        own = {own: draws[name] for own, name in self.of_sensors.items()}
        return self.sensors.read(self._respond(draws), own)

    def _respond(self, draws: Draws) -> Floats:
        values, count = self.values(draws), _count(draws)
        shape = (len(self.sensors.times), len(self.event.channels))
        if self.releases_gil:
            return self.structure(values) if values else np.repeat(self.structure({}), count, axis=0)
        if self.batched and values:
            return shaped(self.structure(values), (count, *shape))
        each = ({name: value[row].item() for name, value in values.items()} for row in range(count))
        return np.array(
            [shaped(self.structure(draw), (1, *shape) if self.batched else shape) for draw in each]
        ).reshape(count, *shape)

    def values(self, draws: Draws) -> dict[str, Floats]:
        """The draws as the structure takes them."""
        values = {own: draws[name] for own, name in self.of_structure.items()}
        return values | {own: values[own].astype(int) for own in self.specification.whole if own in values}

    def squares(self, draws: Draws, data: Floats, weights: Floats) -> Floats:
        """Σ (weights·(reading − data))² of each draw."""
        if self.event.has_ideal_sensors and self.of_structure:
            return self.structure.sum_of_squares(self.values(draws), data, weights)
        pieces = self._weighted(draws, data, weights)
        with np.errstate(all="ignore"):
            return np.concatenate([np.square(piece, out=piece).sum(axis=1) for piece in pieces])

    def weighted(self, draws: Draws, data: Floats, weights: Floats) -> Floats:
        """weights·(reading − data) as (draws, values), channel by channel and without the gaps."""
        residuals = np.concatenate(list(self._weighted(draws, data, weights)))
        return residuals if weights.all() else residuals[:, weights.T.ravel() > 0]

    def _weighted(self, draws: Draws, data: Floats, weights: Floats) -> Iterator[Floats]:
        """In pieces that stay in the processor's cache, each a whole number of the kernel's vectors."""
        size = 8 * max(_CACHED_VALUES // (8 * self.size), 1)
        data, weights = data.T.ravel(), weights.T.ravel()
        for start in range(0, _count(draws), size):
            readings = self.read({name: each[start : start + size] for name, each in draws.items()})[0]
            residuals = readings.reshape(len(readings), -1)
            with np.errstate(all="ignore"):
                residuals -= data
                residuals *= weights
            yield residuals

    @property
    def size(self) -> int:
        """How many values of the structure's response each draw needs."""
        return len(self.sensors.times) * len(self.event.channels)

    @property
    def inner(self) -> Any:
        return self.structure

    def around(self, inner: Any) -> Self:
        return replace(self, structure=inner)

    def with_free_damping(self, draw: Draws) -> tuple[Self, dict[str, float]] | None:
        if (freed := super().with_free_damping(draw)) is None:
            return None
        part, critical = freed
        return replace(
            part, of_structure={**self.of_structure, **{name: name for name in critical}}
        ), critical

    def at_step(self, time_step: float) -> Self:
        return refined_to(self, time_step)


def event_simulator(
    definition: str | Specification, event: Event, renamed: Mapping[str, str] | None = None
) -> EventSimulator:
    """`renamed` gives the model's names for the event's own parameters; by default, those of its fit."""
    model, sensors = specification_of(definition), Sensors(event)
    if renamed is None:
        renamed = model.per_event.get(event.title, {})
    own = [*model.free_parameters(event.channels), *map(weight_name, event.excitation.loading.supports or ())]
    return EventSimulator(
        specification=model,
        event=event,
        structure=build_simulator(model, event.excitation, sensors.times, event.channels),
        sensors=sensors,
        batched=model.is_batched,
        of_structure={name: renamed.get(name, name) for name in own},
        of_sensors={name: renamed.get(name, name) for name in unknowns_of(event) if name not in own},
    )


def refined_to(structure: Any, time_step: float) -> Any:
    """With its step, if it has one, halved until it is no longer than `time_step`."""
    while (
        time_step_of(structure) > time_step * (1 + 1e-9) and (finer := refinement_of(structure)) is not None
    ):
        structure = finer
    return structure


def _count(draws: Draws) -> int:
    return max(map(len, draws.values()), default=1)


@dataclass(frozen=True, eq=False)
class JointSimulator:
    """Its responses stack the events in time, each in columns of its own."""

    parts: tuple[EventSimulator, ...]

    def __call__(self, draws: Draws) -> Floats:
        return stacked([part(draws) for part in self.parts])

    @property
    def releases_gil(self) -> bool:
        return self.parts[0].releases_gil

    @property
    def is_protected(self) -> bool:
        return self.parts[0].is_protected

    @property
    def time_step(self) -> float:
        """The longest of the events'."""
        return max(part.time_step for part in self.parts)

    def findings_about(self, draws: Draws) -> list[Finding]:
        return list(
            {each.identity: each for part in self.parts for each in part.findings_about(draws)}.values()
        )

    def drives(self) -> list[tuple[Floats, float]]:
        return [drive for part in self.parts for drive in part.drives()]

    def driven_by(self, inputs: Sequence[Floats]) -> "JointSimulator":
        waiting = iter(inputs)
        return JointSimulator(
            tuple(part.driven_by([next(waiting)]) if part.drives() else part for part in self.parts)
        )

    def with_free_damping(self, draw: Draws) -> tuple["JointSimulator", dict[str, float]] | None:
        """One damping for all events, as if it were a parameter that they share."""
        freed = [each for part in self.parts if (each := part.with_free_damping(draw))]
        if len(freed) < len(self.parts):
            return None
        return JointSimulator(tuple(part for part, _ in freed)), freed[-1][1]

    def refined(self) -> "JointSimulator | None":
        finer = tuple(each for part in self.parts if (each := part.refined()))
        return JointSimulator(finer) if len(finer) == len(self.parts) else None


class JointModel(Model):
    """The stacked table grows as the square of the events, so scores and residuals are made without it."""

    simulator: JointSimulator
    errors: EventErrors

    def __init__(
        self, parts: Sequence[EventSimulator], shared: Shared, prediction_error: str, **options: Any
    ) -> None:
        events = [part.event for part in parts]
        _require_fitting_sizes(events, len(shared.priors))
        self._mixtures, self.per_event_columns = shared.mixtures, shared.per_event_columns
        data = stacked([event.values for event in events])
        super().__init__(shared.priors, JointSimulator(tuple(parts)), data, units=shared.units, **options)
        scales = ([channel.scale for channel in event.channels] for event in events)
        errors = map(partial(error_model, prediction_error), (event.values for event in events), scales)
        is_relative = len(parts) > 1 and parts[0].specification.has_one_error_level
        self.errors = (RelativeErrors if is_relative else EventErrors)(self.data, list(errors))
        values = sum(part.size for part in parts)
        self.batch_size = (
            max(min(100, MAX_BATCH_VALUES // values), 1) if parts[0].batched and self.names else 1
        )

    def scores(self, latent: Floats) -> Floats:
        return self.errors.level(self._squares(latent)) if self._is_fused else super().scores(latent)

    def event_scores(self, latent: Floats) -> Floats:
        """(draws, events). Infinite for a draw that fails, or that the constraint rules out."""
        scores, admitted = np.full((len(latent), len(self.errors.parts)), np.inf), self.admits(latent)
        if admitted.any():
            counts = [part.count for part in self.errors.parts]
            scores[admitted] = np.fmin(np.sqrt(self._squares(latent[admitted]).T / counts), np.inf)
        return scores

    def joined(self, event_scores: Floats) -> Floats:
        return self.errors.level((event_scores**2 * [part.count for part in self.errors.parts]).T)

    def events_alone(self) -> list["JointModel"]:
        """For each of several events, this model with that one's data only."""
        models = []
        for part, errors in zip(self.simulator.parts, self.errors.parts, strict=True):
            models.append(alone := copy.copy(self))
            alone.simulator, alone.data, alone.data_count = (
                JointSimulator((part,)),
                part.event.values,
                errors.count,
            )
            alone.errors = EventErrors(alone.data, [errors])
        return models if len(models) > 1 else []

    @property
    def _is_fused(self) -> bool:
        return self.compiled and self.errors.parts[0].is_sum_of_squares

    def _squares(self, latent: Floats) -> Floats:
        """(events, draws)"""
        samples, pairs = self.parameters(latent), zip(self.simulator.parts, self.errors.parts, strict=True)
        if self._is_fused:
            draws = self.by_name(samples)
            return np.array([part.squares(draws, errors.data, errors.weights) for part, errors in pairs])
        batches = [
            samples[start : start + self.batch_size] for start in range(0, len(samples), self.batch_size)
        ]
        with np.errstate(over="ignore"):
            return np.array(
                [
                    np.concatenate(
                        [
                            (errors.whitened(simulate(part, self.names, each)) ** 2).sum(axis=1)
                            for each in batches
                        ]
                    )
                    for part, errors in pairs
                ]
            )

    def whitened_residuals(self, latent: Floats) -> Floats:
        if not self.admits(latent).all():
            return super().whitened_residuals(latent)
        samples, pairs = self.parameters(latent), zip(self.simulator.parts, self.errors.parts, strict=True)
        if self._is_fused:
            draws = self.by_name(samples)
            return self.errors.levelled(
                [part.weighted(draws, each.data, each.weights) for part, each in pairs]
            )
        return self.errors.levelled(
            [each.whitened(simulate(part, self.names, samples)) for part, each in pairs]
        )


def simulate(part: EventSimulator, names: Sequence[str], samples: Floats) -> Floats:
    """Its readings for rows of (draws, parameters). What a user's code raises is reported with its draw."""
    shape = (len(part.event.times), len(part.event.channels))
    return call_batch(
        lambda rows: part(dict(zip(names, samples[rows].T.copy(), strict=True))), names, samples, shape
    )


def _require_fitting_sizes(events: Sequence[Event], parameters: int) -> None:
    size = sum(len(event.times) for event in events) * sum(len(event.channels) for event in events)
    if size > MAX_STACKED_VALUES:
        raise InputError(
            f"the times of all events × the channels of all is {size:,}, past the limit of "
            f"{MAX_STACKED_VALUES:,}. Give shorter windows, or fit fewer events"
        )
    for event in events:
        solved = sum(each.solved for channel in event.channels for each in channel.settings.values())
        if (count := int(np.isfinite(event.values).sum())) <= parameters + solved:
            raise InputError(
                f"event {event.title} has {count} values, which {parameters + solved} parameters could fit "
                "exactly. Widen its window, or leave it out"
            )
