"""A model's definition, which is JSON and is kept in the run file, and the simulator that it stands for."""

import json
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.structures.laws import Sensor
from abcsubsim.study.events import Channel, Excitation
from abcsubsim.study.keys.parameters import Parameters
from abcsubsim.study.keys.study import StudySpec
from abcsubsim.study.user_simulator import UserSimulator, file_hash

if TYPE_CHECKING:
    from abcsubsim.structures.building import ShearBuilding

USER_LAW = "python"
_STEP_RANGE = np.array([-3.0, 3.0])
"""The time step suits the priors out to these standard-normal quantiles."""


def define_model(study: StudySpec, name: str, parameters: Parameters) -> str:
    model = study.models[name]
    definition: dict[str, Any] = {
        "law": model.law or USER_LAW,
        "masses": study.masses,
        "fixed": parameters.fixed,
        "priors": {name: repr(prior) for name, prior in parameters.priors.items()},
        "ranges": {
            name: prior.from_normal(_STEP_RANGE).tolist() for name, prior in parameters.priors.items()
        },
    }
    if physics := study.physics(name):
        definition["physics"] = list(dict.fromkeys(each.expression for each in physics))
    if model.constraints:
        definition["constraints"] = model.constraints
    if model.simulator:
        files = [path.resolve() for path in study.simulator_files(model.simulator)]
        definition["simulator"] = {
            "file": str(files[0]),
            "function": model.simulator.function,
            "batched": model.simulator.batched,
            "options": model.simulator.options,
            "hashes": {str(path): file_hash(path) for path in files},
        }
    return json.dumps(definition)


def is_batched(definition: str) -> bool:
    """Whether the simulator takes many draws at once, as `Model` must be told."""
    return json.loads(definition).get("simulator", {}).get("batched", True)


def build_simulator(
    definition: str, excitation: Excitation, times: Floats, channels: Sequence[Channel]
) -> Callable[..., Floats]:
    """The model's response to this excitation, at these times and in these channels."""
    model = json.loads(definition)
    if model["law"] != USER_LAW:
        return _building(model, excitation, times, channels)
    offered = {"ground": excitation.values, "dt": excitation.dt, "times": times, "channels": tuple(channels)}
    return _user_simulator(model, offered | {"masses": np.array(model["masses"])})


def _building(
    model: dict[str, Any], excitation: Excitation, times: Floats, channels: Sequence[Channel]
) -> "ShearBuilding":
    from abcsubsim.structures.building import ShearBuilding  # Numba, which a user's simulator may not need

    building = ShearBuilding(
        masses=model["masses"],
        law=model["law"],
        ground=excitation.values,
        dt=excitation.dt,
        sensors=[Sensor(channel.quantity, channel.story) for channel in channels],
        times=times,
        fixed=model["fixed"],
    )
    return building.with_step_for({name: tuple(ends) for name, ends in model["ranges"].items()})


def _user_simulator(model: dict[str, Any], offered: dict[str, Any]) -> UserSimulator:
    fixed: dict[str, float] = {}
    for name, value in model["fixed"].items():
        by_story = isinstance(value, list)
        fixed |= (
            {f"{name}_{story}": each for story, each in enumerate(value, 1)} if by_story else {name: value}
        )
    code = model["simulator"]
    simulator = UserSimulator(
        file=Path(code["file"]),
        function=code["function"],
        hashes=tuple(code["hashes"].items()),
        batched=code["batched"],
        fixed=fixed,
        offered=offered,
        options=code["options"],
    )
    simulator.check()
    return simulator
