"""What a study file may say. Reading one opens no data file, runs no user's code and compiles nothing."""

import dataclasses
import unicodedata
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import PlainValidator, PrivateAttr, create_model, model_validator

from abcsubsim.errors import InputError
from abcsubsim.inference.settings import MOVES, Settings
from abcsubsim.records import file_on_disk
from abcsubsim.structures.building_modes import LOSS, WEATHER
from abcsubsim.structures.law import FLOOR
from abcsubsim.structures.laws import LAWS, Sensor
from abcsubsim.study import limits
from abcsubsim.study.document.fields import (
    Flag,
    Name,
    Number,
    Positive,
    Refusal,
    Section,
    Text,
    Whole,
    below,
    between,
    chosen,
    counted,
    number,
    one_of,
)
from abcsubsim.study.document.source import Key, Source, nearest
from abcsubsim.study.document.validation import read_checked
from abcsubsim.study.events import DISPLACEMENT, FORCE, MODES, NOTHING, ONLY_EVENT
from abcsubsim.study.keys.data import MeasurementsSpec
from abcsubsim.study.keys.events import FIT, EventSpec, InputSpec
from abcsubsim.study.keys.layouts import (
    INITIAL_STATE,
    MODAL,
    Layout,
    building_layout,
    modal_layout,
    modes_layout,
    specimen_layout,
)
from abcsubsim.study.keys.material import MaterialSpec
from abcsubsim.study.keys.modes import ModesSpec
from abcsubsim.study.keys.parameters import Parameters, possible_prior, resolve_parameters
from abcsubsim.study.keys.priors import ParameterSpec, PriorSpec, parameter_spec
from abcsubsim.study.keys.simulator import SimulatorSpec
from abcsubsim.study.user_simulator import imported_neighbours

PredictionError = Annotated[str, one_of(("white", "ar1"))]
PER_EVENT, RELATIVE = "per_event", "relative"

_SETTING_TYPES: dict[Any, Any] = {
    int: Whole,
    float: Number,
    float | None: Number | None,
    bool: Flag,
    str: Annotated[str, one_of(MOVES)],
}
_SETTING_FIELDS: dict[str, Any] = {
    field.name: (_SETTING_TYPES[field.type], field.default) for field in dataclasses.fields(Settings)
}
SamplerSpec: Any = create_model("SamplerSpec", __base__=Section, **_SETTING_FIELDS)


class StructureSpec(Section):
    masses: Annotated[tuple[Positive, ...], counted("stories", limits.MAX_STORIES, list, "[1.2e5, 1.0e5]")]


def _mass(value: Any) -> float | PriorSpec:
    if not isinstance(value, dict):
        if number(value) <= 0:
            raise Refusal(f"{number(value):g} is not possible. Give a number above 0")
        return number(value)
    spec = parameter_spec(value)
    assert isinstance(spec, PriorSpec)
    if spec.per_story or spec.per_mode or spec.unit not in (None, "kg"):
        raise Refusal("this prior is for one floor's mass, in kg. Remove per_story, per_mode and `unit`")
    possible_prior(spec.prior(), FLOOR["mass"])
    return spec


class FloorsSpec(Section):
    """A study's `structure`, whose masses may have priors."""

    masses: Annotated[
        tuple[Annotated[float | PriorSpec, PlainValidator(_mass)], ...],
        counted("stories", limits.MAX_STORIES, list, "[1.2e5, 1.0e5]"),
    ]
    heights: Annotated[tuple[Positive, ...], counted("stories", limits.MAX_STORIES, list, "[4, 3.2]")] = ()

    @model_validator(mode="after")
    def _one_height_each(self) -> Self:
        if self.heights and len(self.heights) != len(self.masses):
            problem = f"the list has {len(self.heights)} numbers, but `masses` has {len(self.masses)}"
            raise Refusal(f"{problem}. Give each story's own height, in m", "heights")
        return self


def _laws(value: Any) -> str | tuple[str, ...]:
    if not isinstance(value, list):
        return chosen(value, [*LAWS, MODAL])
    if not value:
        raise Refusal("the list is empty. Give one law, or one for each story")
    return tuple(chosen(each, LAWS) for each in value)


class ModelSpec(Section):
    law: Annotated[str | tuple[str, ...], PlainValidator(_laws)] | None = None
    """One for all stories, a tuple with one for each, or `modal`."""
    modes: Annotated[Whole, between(1, limits.MAX_MODES)] | None = None
    simulator: SimulatorSpec | None = None
    material: MaterialSpec | None = None
    parameters: Annotated[
        dict[Name, ParameterSpec],
        counted("parameters", limits.MAX_ENTRIES, dict, "stiffness: {uniform: [0, 2]}"),
    ]
    prediction_error: PredictionError | None = None
    prior_probability: Positive | None = None
    max_simulations: Whole | None = None
    """In place of the sampler's, for a model that is much slower than the others."""
    physical: Flag | None = None
    constraints: tuple[Text, ...] = ()

    @model_validator(mode="after")
    def _law_or_simulator(self) -> Self:
        if self.law and self.simulator:
            raise Refusal("a model has a law or a simulator, not both. Remove one", "simulator")
        if self.material:
            if self.law or self.simulator:
                raise Refusal("a material takes the place of a law or a simulator. Remove one", "material")
            self.material.require_all_used(self.parameters)
        elif not self.law and not self.simulator:
            raise Refusal(f"the key `law` is missing. Add one of {', '.join(LAWS)}; or name a `simulator`")
        return self


class StudySpec(Section):
    name: Name | None = None
    seed: Annotated[Whole, between(0, limits.MAX_SEED)] = 1
    replicates: Annotated[Whole, between(1, limits.MAX_REPLICATES)] = 1
    common_tolerance: Positive | None = None
    prediction_error: PredictionError = "white"
    error_level: Annotated[str, one_of((PER_EVENT, RELATIVE))] = PER_EVENT
    physical: Flag = True
    notices: tuple[Text, ...] = ()
    excitation: InputSpec | None = None
    structure: FloorsSpec | None = None
    measurements: MeasurementsSpec | None = None
    modes: ModesSpec | None = None
    events: (
        Annotated[
            dict[Name, EventSpec],
            counted("events", limits.MAX_EVENTS, dict, "main: {excitation: …, measurements: …}"),
        ]
        | None
    ) = None
    models: Annotated[
        dict[Name, ModelSpec], counted("models", limits.MAX_MODELS, dict, "M1: {law: linear, parameters: …}")
    ]
    sampler: SamplerSpec | None = None

    _source: Source = PrivateAttr()

    @property
    def source(self) -> Source:
        return self._source

    @property
    def title(self) -> str:
        """`name`; or else the file's, or its folder's if the file is just called `study`."""
        path = self.source.path.absolute()
        return self.name or (path.stem == "study" and path.parent.resolve().name) or path.stem

    @property
    def masses(self) -> tuple[float, ...]:
        """For one that has a prior, its median."""
        return tuple(
            float(mass.prior().from_normal(np.zeros(1))[0]) if isinstance(mass, PriorSpec) else mass
            for mass in (self.structure.masses if self.structure else ())
        )

    @property
    def all_events(self) -> dict[str, EventSpec]:
        only = EventSpec.model_construct(
            excitation=self.excitation, measurements=self.measurements, modes=self.modes
        )
        return self.events or {ONLY_EVENT: only}

    def event_key(self, name: str) -> Key:
        return ("events", name) if self.events else ()

    @property
    def is_specimen(self) -> bool:
        return any(event.quantity == DISPLACEMENT for event in self.all_events.values())

    @property
    def is_of_modes(self) -> bool:
        return any(event.quantity == MODES for event in self.all_events.values())

    @property
    def settings(self) -> Settings:
        settings = Settings(**dict(self.sampler or {}))
        return settings if self.common_tolerance is None else settings.with_full_levels()

    def error_model(self, model: str) -> str:
        return self.models[model].prediction_error or self.prediction_error

    def parameters(self, model: str) -> Parameters:
        """The structure's, as one event sees them."""
        given, law = self.models[model].parameters, self.models[model].law
        if law == MODAL:
            given = _with_each_shape(given, self._sensors(FIT))
        elif self.structure and "mass" not in given:
            floors = enumerate(self.structure.masses, 1)
            given = {f"mass_{floor}": mass for floor, mass in floors if isinstance(mass, PriorSpec)} | given
        return resolve_parameters(given, self.layout(model), len(self.masses))

    def layout(self, model: str) -> Layout | None:
        """None for a user's simulator."""
        law = self.models[model].law
        if law and self.is_of_modes:
            return modes_layout(len(self.masses))
        if law == MODAL:
            forced = any(event.quantity == FORCE for event in self.all_events.values())
            return modal_layout(self.mode_count(model), self._sensors(FIT), forced)
        if isinstance(law, str):
            return specimen_layout(law) if self.is_specimen else building_layout([law] * len(self.masses))
        return building_layout(law) if law else None

    def mode_count(self, model: str) -> int:
        return self.models[model].modes or min(len(self.masses), limits.MAX_MODES) or 1

    def _sensors(self, use: str | None) -> list[Sensor]:
        """Those of the events that have this use, or of all."""
        events = (event for event in self.all_events.values() if use in (None, event.use))
        channels = (channel for event in events for channel in event.channels)
        return [Sensor(channel.quantity, channel.story or 1) for channel in channels]

    def is_physical(self, name: str) -> bool:
        return self.physical if (own := self.models[name].physical) is None else own

    def simulator_files(self, simulator: SimulatorSpec) -> list[Path]:
        """A program's files. Or a function's own, the modules beside it that it imports, and its `inputs`."""
        if not simulator.file:
            return list(simulator.command_and_sources(self.source.resolve)[1].values())
        file = self.source.resolve(simulator.file)
        return [file, *imported_neighbours(file), *map(self.source.resolve, simulator.inputs)]

    def input_files(self) -> list[Path]:
        """Every file but the study file itself on which the results depend."""
        named = (file for event in self.all_events.values() for file in event.files())
        files = [file_on_disk(self.source.resolve(file)) for file in named]
        for model in self.models.values():
            files += self.simulator_files(model.simulator) if model.simulator else []
        return list(dict.fromkeys(files))

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        self._check_events()
        self._check_structure()
        self._check_model_names()
        self._check_prior_probabilities()
        for name in self.models:
            with below("models", name):
                self._check_law(name)
            with below("models", name, "parameters"):
                parameters = self.parameters(name)
                if self.models[name].law:
                    self._check_what_moves([*parameters.priors, *parameters.fixed])
            if simulator := self.models[name].simulator:
                with below("models", name):
                    self._check_program(simulator, [*parameters.priors, *parameters.fixed])
        try:
            _ = self.settings
        except InputError as error:
            # Each message of Settings opens with the name of the setting at fault.
            raise Refusal(str(error), "sampler", str(error).split()[0]) from error
        return self

    def _check_events(self) -> None:
        for key in ("excitation", "measurements", "modes"):
            if self.events and getattr(self, key):
                raise Refusal("this study has `events`. Move this key into one of them", key)
        if not (self.events or self.measurements or self.modes):
            raise Refusal("the key `measurements` is missing. Add it, or give `events`")
        fitted = [name for name, event in self.all_events.items() if event.use == FIT]
        if not fitted:
            raise Refusal("every event has `use: validation`, so there is nothing to fit. Free one", "events")
        has_law = any(model.law for model in self.models.values())
        for name, event in self.all_events.items():
            with below(*self.event_key(name)):
                if self.is_specimen and event.quantity != DISPLACEMENT:
                    raise Refusal("another event imposes a displacement, so all must. Make two studies")
                if self.is_of_modes and event.quantity != MODES:
                    raise Refusal("another event is a table of modes, so all must be. Make two studies")
                event.check(1 if self.is_specimen and has_law else len(self.masses), has_law)
                if event.like and event.like not in fitted:
                    raise Refusal(f"this is not a fitted event. {nearest(event.like, fitted)}", "like")

    def _check_structure(self) -> None:
        has_stories = any(model.law not in (None, MODAL) for model in self.models.values())
        if has_stories and self.is_specimen and self.structure:
            raise Refusal(
                "an imposed displacement acts on one specimen, with no mass. Remove this", "structure"
            )
        if has_stories and not self.is_specimen and not self.masses:
            raise Refusal(
                "the key is missing. Add `structure: {masses: [...]}`, in kg, lowest first", "structure"
            )

    def _check_what_moves(self, parameters: list[str]) -> None:
        is_free = any(event.quantity == NOTHING for event in self.all_events.values())
        if is_free and not any(name.startswith(INITIAL_STATE) for name in parameters):
            raise Refusal(
                "the key `excitation` is missing, so nothing moves this model. Add it; or for a free decay, "
                "give `initial_displacement` a prior. For ambient vibration, use `abcsubsim modes`"
            )
        for name in (
            name for name in parameters if name.startswith((LOSS, WEATHER)) and len(self.all_events) < 2
        ):
            raise Refusal(f"{name} is a change from the first set of modes. Give a second, under `events`")

    def _check_law(self, name: str) -> None:
        law, modes = self.models[name].law, self.models[name].modes
        if modes and law != MODAL and (law or not self.is_of_modes):
            raise Refusal(
                f"only `law: {MODAL}` has modes, or a simulator that returns them. Remove this key", "modes"
            )
        if self.is_of_modes and law not in (None, "linear"):
            raise Refusal(
                "modes show only a building's stiffness in small motions. Write `law: linear`", "law"
            )
        if self.models[name].material and not self.is_specimen:
            raise Refusal("a material needs an excitation with `quantity: displacement`", "material")
        if self.is_specimen and (law == MODAL or isinstance(law, tuple)):
            raise Refusal(f"a specimen takes one story law. Give one of: {', '.join(LAWS)}", "law")
        if isinstance(law, tuple) and len(law) != len(self.masses):
            cure = "Give one law a story, or one for all"
            raise Refusal(
                f"the list has {len(law)} laws, but structure.masses has {len(self.masses)}. {cure}", "law"
            )
        if law != MODAL:
            return
        inputs = (event.excitation for event in self.all_events.values() if event.excitation)
        if len({(each.story or 1) * (each.quantity == FORCE) for each in inputs}) > 1:
            cure = "Use a story law, or make a study for each"
            raise Refusal(
                f"its shapes hold for one place of loading, and the events differ in that. {cure}", "law"
            )
        fitted, needed = (modal_layout(1, self._sensors(use)).kinds for use in (FIT, None))
        for shape in (shape for shape in needed if shape not in fitted):
            cure = "Remove that channel from the validation event, or this model"
            raise Refusal(
                f"no fitted event measures floor {shape[6:]}, so it has no shape there. {cure}", "law"
            )

    def _check_program(self, simulator: SimulatorSpec, parameters: list[str]) -> None:
        simulator.require_passable(parameters)
        is_driven = any(event.excitation for event in self.all_events.values())
        if simulator.command and not simulator.excitation_file and is_driven and len(self.all_events) > 1:
            raise Refusal(
                "it would give every event the same response. Add an `excitation_file`", "simulator"
            )

    def _check_model_names(self) -> None:
        seen: dict[str, str] = {}
        for name in self.models:
            first = seen.setdefault(unicodedata.normalize("NFC", name).casefold().strip(), name)
            if first != name:
                problem = f"this and {first!r} would share one run file on a disk that ignores letter case"
                raise Refusal(f"{problem}. Rename one", "models", name)

    def _check_prior_probabilities(self) -> None:
        without = [name for name, model in self.models.items() if model.prior_probability is None]
        if 0 < len(without) < len(self.models):
            raise Refusal(
                "other models have a prior_probability. Give one to all, or to none", "models", without[0]
            )


def _with_each_shape(given: dict[str, ParameterSpec], sensors: list[Sensor]) -> dict[str, ParameterSpec]:
    """`shape` stands for that of each floor which has none of its own."""
    if "shape" not in given:
        return given
    shapes = {name: given["shape"] for name in modal_layout(1, sensors).kinds if name.startswith("shape_")}
    others = {name: spec for name, spec in given.items() if name != "shape"}
    return others | {name: spec for name, spec in shapes.items() if name not in others}


def read_study_file(path: str | Path) -> StudySpec:
    spec, source = read_checked(StudySpec, Path(path), "`abcsubsim init FOLDER` writes a study to start from")
    spec._source = source
    return spec
