"""What a study file may say. Reading one opens no data file, runs no user's code and compiles nothing."""

import dataclasses
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, PrivateAttr, create_model, model_validator

from abcsubsim.errors import InputError
from abcsubsim.inference.settings import MOVES, Settings
from abcsubsim.structures.laws import LAWS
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
    between,
    counted,
    one_of,
    typed,
)
from abcsubsim.study.document.source import Key, Source
from abcsubsim.study.document.validation import read_checked
from abcsubsim.study.keys.constraints import Condition, Conditions
from abcsubsim.study.keys.data import ANY_QUANTITY, ExcitationSpec, MeasurementsSpec
from abcsubsim.study.keys.parameters import Parameters, resolve_parameters
from abcsubsim.study.keys.priors import ParameterSpec
from abcsubsim.study.user_simulator import OFFERED, imported_neighbours

PredictionError = Annotated[str, one_of(("white", "ar1"))]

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


class SimulatorSpec(Section):
    file: Text
    function: Text = "simulate"
    batched: Flag = False
    options: Annotated[dict[Text, Any], BeforeValidator(typed)] = {}
    inputs: tuple[Text, ...] = ()

    @model_validator(mode="after")
    def _options_hide_nothing(self) -> Self:
        for name in set(self.options) & set(OFFERED):
            raise Refusal("the simulator gets this from the study. Rename the option", "options", name)
        return self


class ModelSpec(Section):
    law: Annotated[str, one_of(LAWS)] | None = None
    simulator: SimulatorSpec | None = None
    parameters: Annotated[
        dict[Name, ParameterSpec],
        counted("parameters", limits.MAX_ENTRIES, dict, "stiffness: {uniform: [0, 2]}"),
    ]
    prediction_error: PredictionError | None = None
    prior_probability: Positive | None = None
    physical: Flag | None = None
    constraints: tuple[Text, ...] = ()

    @model_validator(mode="after")
    def _law_or_simulator(self) -> Self:
        if self.law and self.simulator:
            raise Refusal("a model has a law or a simulator, not both. Remove one", "simulator")
        if not self.law and not self.simulator:
            raise Refusal(f"the key `law` is missing. Add one of {', '.join(LAWS)}; or name a `simulator`")
        return self


class StudySpec(Section):
    name: Name | None = None
    seed: Annotated[Whole, between(0, limits.MAX_SEED)] = 1
    replicates: Annotated[Whole, between(1, limits.MAX_REPLICATES)] = 1
    common_tolerance: Positive | None = None
    prediction_error: PredictionError = "white"
    physical: Flag = True
    excitation: ExcitationSpec
    structure: StructureSpec | None = None
    measurements: MeasurementsSpec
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
        return self.structure.masses if self.structure else ()

    @property
    def settings(self) -> Settings:
        return Settings(**dict(self.sampler or {}))

    def error_model(self, model: str) -> str:
        return self.models[model].prediction_error or self.prediction_error

    def parameters(self, model: str) -> Parameters:
        return resolve_parameters(self.models[model].parameters, self.models[model].law, len(self.masses))

    def physics(self, name: str) -> list[Condition]:
        """The law's own constraints in each story, unless they are turned off."""
        model = self.models[name]
        if not model.law or not (self.physical if model.physical is None else model.physical):
            return []
        return self._in_each_story([each.expression for each in LAWS[model.law].constraints])

    def conditions(self, name: str) -> Conditions | None:
        found = self.physics(name) + self._in_each_story(self.models[name].constraints)
        return self._conditions(name, found) if found else None

    def _in_each_story(self, expressions: Sequence[str]) -> list[Condition]:
        stories = range(1, len(self.masses) + 1) or [0]
        return [Condition(expression, story) for expression in expressions for story in stories]

    def _conditions(self, name: str, conditions: list[Condition]) -> Conditions:
        parameters, law = self.parameters(name), self.models[name].law
        defaults = {key: kind.default for key, kind in LAWS[law].all_parameters.items()} if law else {}
        unset = {
            key: value
            for key, value in defaults.items()
            if value is not None and key not in self.models[name].parameters
        }
        return Conditions(tuple(conditions), unset | parameters.fixed, len(self.masses))

    def simulator_files(self, simulator: SimulatorSpec) -> list[Path]:
        """Its own file first, then the modules beside it that it imports, then its `inputs`."""
        file = self.source.resolve(simulator.file)
        return [file, *imported_neighbours(file), *map(self.source.resolve, simulator.inputs)]

    def input_files(self) -> list[Path]:
        """Every file but the study file itself on which the results depend."""
        measured = (self.measurements.reading(channel).file for channel in self.measurements.channels)
        files = [self.source.resolve(file) for file in (self.excitation.file, *measured) if file]
        for model in self.models.values():
            files += self.simulator_files(model.simulator) if model.simulator else []
        return list(dict.fromkeys(files))

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        self._check_sensors()
        self._check_model_names()
        self._check_prior_probabilities()
        for name in self.models:
            try:
                self.parameters(name)
            except Refusal as refusal:
                raise Refusal(str(refusal), "models", name, "parameters", *refusal.key) from refusal
            self._check_constraints(name)
        try:
            _ = self.settings
        except InputError as error:
            # Each message of Settings opens with the name of the setting at fault.
            raise Refusal(str(error), "sampler", str(error).split()[0]) from error
        return self

    def _check_constraints(self, name: str) -> None:
        for index, expression in enumerate(self.models[name].constraints):
            try:
                self._conditions(name, self._in_each_story([expression]))(
                    dict.fromkeys(self.parameters(name).priors, np.ones(1))
                )
            except Refusal as refusal:
                raise Refusal(str(refusal), "models", name, "constraints", index) from refusal

    def _check_sensors(self) -> None:
        has_law = any(model.law for model in self.models.values())
        if has_law and not self.masses:
            raise Refusal(
                "the key is missing. Add `structure: {masses: [...]}`, in kg, lowest first", "structure"
            )
        for index, channel in enumerate(self.measurements.channels):
            key: Key = ("measurements", "channels", index)
            if has_law and channel.quantity == ANY_QUANTITY:
                cure = "Give displacement, drift or acceleration, or use Python simulators only"
                raise Refusal(f"a story law has no `response`. {cure}", *key, "quantity")
            if has_law and channel.story is None and len(self.masses) > 1:
                raise Refusal(f"the key `story` is missing. Add it, from 1 to {len(self.masses)}", *key)
            stories = len(self.masses) or limits.MAX_STORIES
            if channel.story is not None and not 1 <= channel.story <= stories:
                cure = f"Give one from 1 to {stories}, or add its mass to structure.masses"
                raise Refusal(f"story {channel.story} does not exist. {cure}", *key, "story")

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


def read_study_file(path: str | Path) -> StudySpec:
    spec, source = read_checked(StudySpec, Path(path), "`abcsubsim init FOLDER` writes a study to start from")
    spec._source = source
    return spec
