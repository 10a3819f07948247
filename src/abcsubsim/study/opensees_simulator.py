"""Any uniaxial material of OpenSees as a specimen: in a worker, since a bad argument can end a process."""

import importlib.util
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from abcsubsim.arrays import Floats, Integers
from abcsubsim.errors import InputError, SimulatorError
from abcsubsim.inference.simulation.protected.simulator import ProtectedCalls


@dataclass(frozen=True, kw_only=True, eq=False)
class OpenSeesMaterial(ProtectedCalls):
    """It works in the files' own units, since nothing says what units its arguments have."""

    type: str
    arguments: Callable[[Mapping[str, float]], list[float | str]]
    fixed: Mapping[str, float]
    path: Floats
    rows: Integers
    substeps: int
    force_factor: float
    """From the file's unit of force to the study's."""
    batched: bool = True

    def __post_init__(self) -> None:
        if not importlib.util.find_spec("openseespy"):
            raise InputError("a `material` needs OpenSeesPy. Install it: pip install 'abcsubsim[opensees]'")

    def load(self) -> Callable[..., Floats]:
        import openseespy.opensees as opensees

        points = np.arange(1, len(self.path) * self.substeps + 1) / self.substeps
        strains = np.interp(points, np.arange(len(self.path) + 1), np.append(0.0, self.path))
        legs = np.split(strains, (self.rows + 1) * self.substeps)[:-1]
        return partial(self._respond, opensees, [leg.tolist() for leg in legs])

    def _respond(self, opensees: Any, legs: list[list[float]], draws: Mapping[str, Floats]) -> Floats:
        """Each leg is the strains up to one row."""
        forces, move, read = [], opensees.setStrain, opensees.getStress
        for row in list(zip(*(np.ravel(each).tolist() for each in draws.values()), strict=True)) or [()]:
            arguments = self.arguments({**self.fixed, **dict(zip(draws, row, strict=True))})
            opensees.wipe()
            try:
                opensees.uniaxialMaterial(self.type, 1, *arguments)
                opensees.testUniaxialMaterial(1)
            except opensees.OpenSeesError:
                raise SimulatorError(
                    f"OpenSees refuses uniaxialMaterial {self.type} with the arguments {arguments}. Check "
                    "the type's spelling, and the arguments' number, order and priors"
                ) from None
            forces.append([(list(map(move, leg)), read())[1] for leg in legs])
        return np.array(forces)[:, :, None] * self.force_factor
