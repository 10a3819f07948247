"""A model whose simulator is a function in a user's Python file."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.inference.simulation.abilities import Draws, Wrapper
from abcsubsim.inference.simulation.calling import shaped
from abcsubsim.study.events import MODES, NOTHING, Channel, Excitation, weight_name
from abcsubsim.study.keys.study import StudySpec
from abcsubsim.study.kinds.specification import Simulator, Specification
from abcsubsim.study.user_simulator import UserSimulator, file_hash

MOVED_LEVELS = 3
"""A study is looked for this many folders above its simulator, and above its results."""


@dataclass(frozen=True, kw_only=True)
class PythonFunction:
    file: str
    function: str
    batched: bool
    options: dict[str, Any]
    hashes: dict[str, str]
    """The SHA-256 of each file that it depends on, by its path."""


@dataclass(frozen=True, kw_only=True)
class PythonSpecification(Specification):
    key = "simulator"

    simulator: PythonFunction

    @classmethod
    def stated(cls, study: StudySpec, name: str) -> PythonFunction | None:
        if not (code := study.models[name].simulator) or not code.file:
            return None
        files = [path.resolve() for path in study.simulator_files(code)]
        return PythonFunction(
            file=str(files[0]),
            function=code.function,
            batched=code.batched,
            options=code.options,
            hashes={str(path): file_hash(path) for path in files},
        )

    def build(self, excitation: Excitation, times: Floats, channels: Sequence[Channel]) -> Simulator:
        code, loading = self.simulator, excitation.loading
        ground, dt = (
            (None, None) if loading.quantity in (NOTHING, MODES) else (excitation.values, excitation.dt)
        )
        offered = {"ground": ground, "dt": dt, "times": times, "channels": tuple(channels)}
        simulator = UserSimulator(
            file=Path(code.file),
            function=code.function,
            hashes=tuple(code.hashes.items()),
            batched=code.batched,
            fixed=self.fixed_by_name,
            offered=offered | {"masses": np.array(self.masses)},
            options=code.options,
        )
        simulator.check()
        return on_supports(simulator, excitation, (len(times), len(channels)))

    @property
    def is_batched(self) -> bool:
        return self.simulator.batched

    def relocated(self, folders: Sequence[Path]) -> Self:
        code = self.simulator
        if not (places := moved(code.hashes, folders)):
            return self
        hashes = {places[path]: own for path, own in code.hashes.items()}
        return replace(self, simulator=replace(code, file=places[code.file], hashes=hashes))

    def essentials(self) -> dict[str, Any]:
        content, code = super().essentials(), self.simulator
        hashes = [(Path(path).name, digest) for path, digest in code.hashes.items()]
        content["simulator"] |= {"file": Path(code.file).name, "hashes": hashes}
        return content


def moved(hashes: Mapping[str, str], folders: Sequence[Path]) -> dict[str, str]:
    """The new place of each file, if the first has left its own and all lie unchanged in one of these."""
    first = Path(next(iter(hashes)))
    for root in () if first.exists() else first.parents[:MOVED_LEVELS]:
        for folder in folders:
            places = {path: os.path.normpath(folder / os.path.relpath(path, root)) for path in hashes}
            if all(
                Path(new).is_file() and file_hash(Path(new)) == hashes[old] for old, new in places.items()
            ):
                return places
    return {}


def on_supports(simulator: Any, excitation: Excitation, shape: tuple[int, int]) -> Simulator:
    if (loading := excitation.loading).motions is None:
        return simulator
    return _OnSupports(simulator, loading.motions, tuple(map(weight_name, loading.supports or ())), shape)


@dataclass(frozen=True, eq=False)
class _OnSupports(Wrapper):
    """A user's simulator, which gets the mixed motion as its `ground`, and so one draw at a time."""

    simulator: Any
    motions: Floats
    weights: tuple[str, ...]
    shape: tuple[int, int]

    def __call__(self, parameters: Mapping[str, Any]) -> Any:
        if not self.simulator.batched:
            return self._one(parameters)
        rows = range(len(parameters[self.weights[0]]))
        draws = ({name: values[[row]] for name, values in parameters.items()} for row in rows)
        return np.concatenate([shaped(self._one(draw), (1, *self.shape)) for draw in draws])

    def _one(self, parameters: Mapping[str, Any]) -> Any:
        ground = (self.motions * np.ravel([parameters[name] for name in self.weights])).sum(axis=1)
        return self.simulator.driven_by([ground])(self.values(parameters))

    @property
    def inner(self) -> Any:
        return self.simulator

    def around(self, inner: Any) -> Self:
        return replace(self, simulator=inner)

    def values(self, draws: Draws) -> Draws:
        return {name: value for name, value in draws.items() if name not in self.weights}

    def drives(self) -> list[tuple[Floats, float]]:
        return [(self.motions, self.simulator.drives()[0][1])]

    def driven_by(self, inputs: Sequence[Floats]) -> Self:
        return replace(self, motions=inputs[0])
