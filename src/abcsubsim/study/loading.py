"""From a study file to data and model classes. Whatever is wrong with the input is refused here."""

import math
import os
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import product
from pathlib import Path
from typing import cast

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.inference.emulation.budget import is_small, prediction_runs, require_enough
from abcsubsim.inference.models.model import Model
from abcsubsim.inference.settings import Settings
from abcsubsim.study.cuts import constraint_of, require_readable
from abcsubsim.study.events import Event
from abcsubsim.study.joint import JointModel, event_simulator
from abcsubsim.study.keys.events import FIT
from abcsubsim.study.keys.study import StudySpec, read_study_file
from abcsubsim.study.kinds.specification import Specification
from abcsubsim.study.modes_model import ModesModel, with_unmatched_noted
from abcsubsim.study.reading.data_files import DataFiles
from abcsubsim.study.reading.excitations import require_one_unit
from abcsubsim.study.reading.mode_tables import read_modes
from abcsubsim.study.reading.observations import Readings, read_event
from abcsubsim.study.reading.repeats import checked_for_repeats
from abcsubsim.study.sharing import share
from abcsubsim.study.simulators import own_law, specification_of, specify
from abcsubsim.study.specimens import read_specimen
from abcsubsim.study.user_simulator import file_hash


@dataclass(frozen=True, kw_only=True)
class StudyModel:
    name: str
    law: str
    """A story law, or one for each story; `modal`; or `python` or `program` for a user's simulator."""
    prediction_error: str
    prior_probability: float
    """A weight: it is normalised over the models that are compared."""
    definition: str
    """Its specification as JSON."""
    model: Model
    max_simulations: int | None = None

    @cached_property
    def specification(self) -> Specification:
        return specification_of(self.definition, self.name)


@dataclass(frozen=True, kw_only=True)
class Study:
    name: str
    path: Path
    seed: int
    settings: Settings
    replicates: int
    common_tolerance: float | None
    events: dict[str, Event]
    """Those that are fitted."""
    held_out: dict[str, Event] = field(default_factory=dict)
    input_hashes: dict[str, str]
    """The SHA-256 of the study file and of each file that it needs, by its path from the study's folder."""
    models: dict[str, StudyModel]

    @property
    def observations(self) -> Event:
        """The first event that is fitted."""
        return next(iter(self.events.values()))

    def settings_of(self, model: str) -> Settings:
        own = self.models[model].max_simulations
        return self.settings if own is None else replace(self.settings, max_simulations=own)

    def has_small_budget(self, model: str) -> bool:
        return is_small(self.models[model].model, self.settings_of(model))

    def runs_for_held_out(self, model: str) -> int:
        """What their prediction takes of a small budget: the best fit, and some draws."""
        own = self.models[model]
        return (
            0
            if own.specification.is_quick
            else len(self.held_out) * (1 + prediction_runs(own.model.dimension))
        )


def load_study(path: str | Path) -> Study:
    """Read a study file and its data. If it names a Python simulator, that file is run."""
    spec = read_study_file(path)
    return assemble_study(spec, {name: each.observations for name, each in read_events(spec).items()})


def read_events(spec: StudySpec) -> dict[str, Readings]:
    if spec.is_of_modes:
        tables = with_unmatched_noted([read_modes(spec, name) for name in spec.all_events])
        return {each.title: Readings(None, (), each) for each in tables}
    files = DataFiles(spec.source)
    read = partial(read_specimen, spec) if spec.is_specimen else partial(read_event, spec, files=files)
    readings = {name: read(name) for name in spec.all_events}
    require_one_unit({name: each.input for name, each in readings.items()}, spec.source)
    return checked_for_repeats(spec, readings)


def assemble_study(spec: StudySpec, events: dict[str, Event]) -> Study:
    fitted = {name: event for name, event in events.items() if spec.all_events[name].use == FIT}
    held_out = {
        name: replace(event, like=spec.all_events[name].like or most_alike(event.ground, fitted.values()))
        for name, event in events.items()
        if name not in fitted
    }
    models = {name: _study_model(spec, name, list(fitted.values())) for name in spec.models}
    for (name, event), model in product(held_out.items(), models.values()):
        with spec.source.at("events", name):
            event_simulator(model.specification, event)
    path = spec.source.path
    return Study(
        name=spec.title,
        path=path,
        seed=spec.seed,
        settings=spec.settings,
        replicates=spec.replicates,
        common_tolerance=spec.common_tolerance,
        events=fitted,
        held_out=held_out,
        input_hashes={
            os.path.relpath(file, path.parent): file_hash(file) for file in (path, *spec.input_files())
        },
        models=models,
    )


def most_alike(excitation: Floats, fitted: Iterable[Event]) -> str:
    """The event whose excitation is nearest to this one in its peak, by ratio."""

    def size(values: Floats) -> float:
        return math.log(np.abs(values).max(initial=0.0) or 1.0)

    return min(fitted, key=lambda event: abs(size(event.ground) - size(excitation))).title


def _study_model(spec: StudySpec, name: str, events: list[Event]) -> StudyModel:
    model, parameters, first = spec.models[name], spec.parameters(name), events[0]
    with spec.source.at("models", name, "parameters"):
        shared = share(parameters, events)
        if spec.is_specimen and not first.channels[0].unit:  # The files' own, which may be none.
            shared.units = dict.fromkeys(shared.units, "")
    plain = len(events) == 1 and first.has_ideal_sensors and not shared.mixtures
    with spec.source.at(
        "models", name, "parameters" if model.law else "material" if model.material else "simulator"
    ):
        specification = specify(spec, name, parameters, shared)
        simulators = [event_simulator(specification, event) for event in events if not event.is_of_modes]
    require_readable(specification, spec.source, ("models", name, "constraints"))
    with spec.source.at("models", name, *["constraints"] * bool(model.constraints)):
        if spec.is_of_modes:
            model_class = cast(Model, ModesModel(specification, events, shared, constraint_of(specification)))
        elif plain:
            model_class = Model(
                shared.priors,
                simulators[0].structure,
                first.values,
                batched=specification.is_batched,
                scale=[channel.scale for channel in first.channels],
                prediction_error=spec.error_model(name),
                units=shared.units,
                constraint=constraint_of(specification),
            )
        else:
            model_class = JointModel(
                simulators, shared, spec.error_model(name), constraint=constraint_of(specification)
            )
    own = model.max_simulations
    with spec.source.at(*(("sampler",) if own is None else ("models", name)), "max_simulations"):
        require_enough(
            model_class, spec.settings if own is None else replace(spec.settings, max_simulations=own)
        )
    return StudyModel(
        name=name,
        law=", ".join(model.law) if isinstance(model.law, tuple) else model.law or own_law(model),
        prediction_error=spec.error_model(name),
        prior_probability=model.prior_probability or 1.0,
        definition=specification.to_json(),
        model=model_class,
        max_simulations=model.max_simulations,
    )
