"""A model's specification: from a study, or from the JSON `definition` that a run file keeps.

Nothing else parses that JSON.
"""

import json
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from pydantic import TypeAdapter, ValidationError

from abcsubsim.arrays import Floats
from abcsubsim.errors import InputError
from abcsubsim.study.events import Channel, Excitation
from abcsubsim.study.keys.parameters import Parameters
from abcsubsim.study.keys.study import RELATIVE, ModelSpec, StudySpec
from abcsubsim.study.kinds import built_in, material, program, python
from abcsubsim.study.kinds.specification import Simulator, Specification
from abcsubsim.study.sharing import Shared
from abcsubsim.study.signals.inputs import as_simulated
from abcsubsim.study.specimens import specimen_units

KINDS: tuple[type[Specification], ...] = (
    python.PythonSpecification,
    program.ProgramSpecification,
    material.MaterialSpecification,
    built_in.BuildingModesSpecification,
    built_in.ModalSpecification,
    built_in.SpecimenSpecification,
    built_in.BuildingSpecification,
)
"""A model is of the first kind whose `key` it has."""

USER_LAW, PROGRAM_LAW = "python", "program"
_STEP_RANGE = np.array([-3.0, 3.0])
"""The time step suits the priors out to these standard-normal quantiles."""


def own_law(model: ModelSpec) -> str:
    """What the tables give for a model that has no story law."""
    return PROGRAM_LAW if model.simulator and model.simulator.command else USER_LAW


def specify(study: StudySpec, name: str, parameters: Parameters, shared: Shared) -> Specification:
    model, priors = study.models[name], parameters.priors.items()
    common: dict[str, Any] = {
        "law": model.law or own_law(model),
        "masses": study.masses,
        "fixed": parameters.fixed,
        "priors": {name: repr(prior) for name, prior in shared.priors.items()},
        "ranges": {name: prior.from_normal(_STEP_RANGE).tolist() for name, prior in priors},
        "constraints": model.constraints,
        "whole": [name for name, prior in priors if prior.is_discrete],
        "per_event": shared.renamed,
        "specimen": specimen_units(study) if study.is_specimen else None,
        "has_one_error_level": study.error_level == RELATIVE,
        "returned_modes": (model.modes or 0) * study.is_of_modes,
        "heights": study.structure.heights if study.structure else (),
    }
    if model.material:
        common["is_mirrored"] = model.material.mirrored
    made = next(kind(**common | {kind.key: own}) for kind in KINDS if (own := kind.stated(study, name)))
    if study.is_physical(name):
        physics = dict.fromkeys(each.expression for each in made.physical_conditions())
        made = replace(made, physics=tuple(physics))
    # As a run file will give it back, so that a prediction runs the very simulator that was fitted.
    return specification_of(made.to_json())


def read_definition(definition: str, whose: str = "the model") -> Specification | None:
    """None if it does not say how to build the model, as in a run that a program has put together."""
    try:
        content = json.loads(definition or "{}")
        if not isinstance(content, dict):
            raise ValueError("it is no JSON object")
        if "priors" not in content:
            return None
        kind = next((kind for kind in KINDS if kind.key in content), KINDS[-1])
        return _reader(kind).validate_python(content)
    except ValueError as error:
        raise InputError(
            f"the definition of {whose} is damaged, or from a newer abcsubsim ({_fault(error)}). "
            "Upgrade abcsubsim, or move its run file away and run the study again."
        ) from error


def specification_of(definition: str | Specification, whose: str = "the model") -> Specification:
    """As `read_definition`, for a caller that must build the model."""
    if found := read_definition(definition, whose) if isinstance(definition, str) else definition:
        return found
    raise InputError(f"the definition of {whose} does not say how to build it. Run it from a study file.")


def build_simulator(
    definition: str | Specification, excitation: Excitation, times: Floats, channels: Sequence[Channel]
) -> Simulator:
    """`Specification.build`, with the excitation's run-in and interpolation."""
    return specification_of(definition).build(*as_simulated(excitation, times), channels)


@cache
def _reader(kind: type[Specification]) -> TypeAdapter[Specification]:
    return TypeAdapter(kind)


def _fault(error: ValueError) -> str:
    if not isinstance(error, ValidationError):
        return "it is not JSON" if isinstance(error, json.JSONDecodeError) else str(error)
    first = error.errors()[0]
    if not first["loc"]:
        return str(first["ctx"]["error"])
    faults = {"missing": "is missing", "unexpected_keyword_argument": "is unknown"}
    place = first["loc"] if first["type"] in faults else first["loc"][:1]
    return f"`{'.'.join(map(str, place))}` {faults.get(first['type'], 'has a wrong value')}"
