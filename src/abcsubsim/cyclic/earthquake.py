"""A fitted specimen as the spring of one mass, under a ground motion.

Every law gets the same mass and the same dashpot, from the stiffness that was measured, so that they differ
only in their loops.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.cyclic.characteristics import DIRECTIONS, characteristics, envelope
from abcsubsim.errors import InputError
from abcsubsim.prediction.extrapolation import beyond_the_fit
from abcsubsim.prediction.forecast import predict
from abcsubsim.prediction.results import Prediction
from abcsubsim.prediction.shaker import Shaker
from abcsubsim.records import Record
from abcsubsim.running.outcome import Outcome
from abcsubsim.store.stored import FittedEvent, StoredRun
from abcsubsim.study.events import Channel, Event
from abcsubsim.study.kinds.built_in import BuildingSpecification
from abcsubsim.study.kinds.material import MaterialSpecification
from abcsubsim.study.kinds.specification import Specification
from abcsubsim.study.specimens import measured_path

DAMPING_RATIO = 0.05
# The mass swings freely for so many periods. Its mean over the second half is the residual displacement.
_FREE_PERIODS = 20
_STEPS_A_PERIOD = 100
_PERIODS = (0.01, 20.0)
_DISPLACEMENT = Channel(name="displacement", quantity="drift", story=1, unit="m", scale=1.0)


@dataclass(frozen=True)
class Oscillator:
    stiffness: float
    mass: float
    damping_ratio: float

    @classmethod
    def of(
        cls, outcome: Outcome, mass: float | None, period: float | None, ratio: float | None
    ) -> "Oscillator":
        if not outcome.is_cyclic:
            raise InputError(
                f"--mass, --period and --damping are for the fit of a cyclic test, which {outcome.study} is "
                "not. Leave them out."
            )
        if outcome.events[0].channels[0].unit != "N":
            raise InputError(
                f"{outcome.study} is not in a length and a force, so it can carry no mass. If its file only "
                "lacks the units, fit it again with --units."
            )
        if (mass is None) == (period is None):
            raise InputError("give either --mass or --period. The specimen's stiffness fixes the other.")
        stiffness = float(np.median([each for event in outcome.events for each in _stiffnesses(event)]))
        mass = mass or stiffness * ((period or 0) / (2 * math.pi)) ** 2
        made = cls(stiffness, mass, DAMPING_RATIO if ratio is None else ratio)
        if not _PERIODS[0] <= made.period <= _PERIODS[1]:
            raise InputError(
                f"{mass:.3g} kg on this specimen has a period of {made.period:.3g} s. Give a --mass in kg, "
                "or a --period, that comes to between {:g} and {:g} s.".format(*_PERIODS)
            )
        return made

    @property
    def period(self) -> float:
        return 2 * math.pi * math.sqrt(self.mass / self.stiffness)

    @property
    def damping(self) -> float:
        return 2 * self.damping_ratio * math.sqrt(self.mass * self.stiffness)

    def __str__(self) -> str:
        damping = f"{100 * self.damping_ratio:g} % damping"
        return f"{float(f'{self.mass:.4g}'):,.10g} kg, with a period of {self.period:.3g} s and {damping}"


def _stiffnesses(event: Event) -> Iterator[float]:
    x, f = np.append(0, measured_path(event)), np.append(0, event.values[:, 0])
    for displacements, forces in (envelope(x, f, sign) for sign in DIRECTIONS.values()):
        if forces.max() > np.abs(f).max() / 4:
            yield characteristics(displacements, forces).elastic_stiffness


def shake(outcome: Outcome, record: Record, oscillator: Oscillator, **options: Any) -> Prediction:
    """With the options of `predict`."""
    rest = math.ceil(_FREE_PERIODS * oscillator.period / record.dt) + 2
    ground = replace(record, values=np.append(record.values, np.zeros(rest)))
    stored = {
        name: tuple(_carrying(each, oscillator, ground) for each in runs)
        for name, runs in outcome.stored.items()
    }
    prediction = predict(replace(outcome, stored=stored), ground, settled_samples=rest // 2, **options)
    best = outcome.require_comparison().best
    path = next(each for each in prediction.models if each.name == best).bands[_DISPLACEMENT].median
    specimen = outcome.stored[best][0]
    beyond = beyond_the_fit(specimen, path, _forces(specimen, path, options.get("like")), "The response")
    return replace(
        prediction,
        record=f"{prediction.record}; on {oscillator}",
        warnings=(*prediction.warnings, *(f"{best}: {each}" for each in beyond)),
    )


def _forces(specimen: StoredRun, path: Floats, like: str | None) -> Floats:
    ground = np.append(0, np.nan_to_num(path))
    shaker = Shaker(stored=specimen, ground=ground, dt=1.0, cores=1, longest_step=math.nan, like=like)
    return shaker.simulate(specimen.run.best[None])[0, :, 0]


def _carrying(specimen: StoredRun, oscillator: Oscillator, ground: Record) -> StoredRun:
    """The run of a one-story building, whose displacement was never measured."""
    own, masses = specimen.specification, (oscillator.mass,)
    if isinstance(own, MaterialSpecification):
        step = min(oscillator.period / _STEPS_A_PERIOD, ground.dt)
        kind: Specification = replace(own, masses=masses, oscillator=(oscillator.damping, step))
    elif own.is_built_in:
        shared: dict[str, Any] = {each.name: getattr(own, each.name) for each in fields(own)}
        fixed = {**own.fixed, "damping": oscillator.damping}
        shared.update(masses=masses, fixed=fixed, specimen=None)
        kind = BuildingSpecification(**shared)
    else:
        raise InputError(f"{specimen.model} is a simulator of your own, which cannot be given a mass.")
    first, *others = (
        FittedEvent(
            observations=replace(
                event, loading=None, channels=(_DISPLACEMENT,), values=event.values * np.nan
            ),
            fit=replace(fit, loop_drifts=None),
        )
        for event, fit in specimen.fits
    )
    return replace(
        specimen,
        definition=kind.to_json(),
        run=replace(specimen.run, time_step=ground.dt if own.is_built_in else math.nan),
        observations=first.observations,
        fit=first.fit,
        further=tuple(others) or None,
    )
