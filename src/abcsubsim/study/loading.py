"""From a study file to data and model classes. Whatever is wrong with the input is refused here."""

import os
from dataclasses import dataclass
from pathlib import Path

from abcsubsim.inference.models.model import Model
from abcsubsim.inference.settings import Settings
from abcsubsim.study.events import Event
from abcsubsim.study.keys.study import StudySpec, read_study_file
from abcsubsim.study.observations import read_observations
from abcsubsim.study.simulators import USER_LAW, build_simulator, define_model, is_batched
from abcsubsim.study.user_simulator import file_hash


@dataclass(frozen=True, kw_only=True)
class StudyModel:
    name: str
    law: str
    """A story law, or `python` for a user's simulator."""
    prediction_error: str
    prior_probability: float
    """A weight: it is normalised over the models that are compared."""
    definition: str
    """JSON from which `simulators.build_simulator` builds the simulator, for any ground motion."""
    model: Model


@dataclass(frozen=True, kw_only=True)
class Study:
    name: str
    path: Path
    seed: int
    settings: Settings
    replicates: int
    common_tolerance: float | None
    events: dict[str, Event]
    input_hashes: dict[str, str]
    """The SHA-256 of the study file and of each file that it needs, by its path from the study's folder."""
    models: dict[str, StudyModel]

    @property
    def observations(self) -> Event:
        """The first event."""
        return next(iter(self.events.values()))


def load_study(path: str | Path) -> Study:
    """Read a study file and its data. If it names a Python simulator, that file is run."""
    spec = read_study_file(path)
    return assemble_study(spec, read_observations(spec).observations)


def assemble_study(spec: StudySpec, observations: Event) -> Study:
    models = {name: _study_model(spec, name, observations) for name in spec.models}
    path = spec.source.path
    return Study(
        name=spec.title,
        path=path,
        seed=spec.seed,
        settings=spec.settings,
        replicates=spec.replicates,
        common_tolerance=spec.common_tolerance,
        events={"main": observations},
        input_hashes={
            os.path.relpath(file, path.parent): file_hash(file) for file in (path, *spec.input_files())
        },
        models=models,
    )


def _study_model(spec: StudySpec, name: str, seen: Event) -> StudyModel:
    model, parameters = spec.models[name], spec.parameters(name)
    with spec.source.at("models", name, "parameters" if model.law else "simulator"):
        definition = define_model(spec, name, parameters)
        simulator = build_simulator(definition, seen.excitation, seen.times, seen.channels)
    with spec.source.at("models", name, *["constraints"] * bool(model.constraints)):
        model_class = Model(
            parameters.priors,
            simulator,
            seen.values,
            batched=is_batched(definition),
            scale=[channel.scale for channel in seen.channels],
            prediction_error=spec.error_model(name),
            units=parameters.units,
            constraint=spec.conditions(name),
        )
    return StudyModel(
        name=name,
        law=model.law or USER_LAW,
        prediction_error=spec.error_model(name),
        prior_probability=model.prior_probability or 1.0,
        definition=definition,
        model=model_class,
    )
