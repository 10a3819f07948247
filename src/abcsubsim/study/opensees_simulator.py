"""Any uniaxial material of OpenSees as a specimen: in a worker, since a bad argument can end a process."""

import importlib.util
import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import count
from typing import Any

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.errors import InputError, SimulatorError
from abcsubsim.inference.simulation.protected.simulator import ProtectedCalls

_PROBED_DRAWS = 8
"""Several, since a material may feel the rate only once it yields."""


def require_opensees(material: str) -> None:
    if not importlib.util.find_spec("openseespy"):
        raise InputError(f'{material} needs OpenSeesPy. Install it, in the clone: pip install ".[opensees]"')


@dataclass(frozen=True, kw_only=True, eq=False)
class OpenSeesMaterial(ProtectedCalls):
    """It works in the files' own units, since nothing says what units its arguments have."""

    type: str
    arguments: Callable[[Mapping[str, float]], list[float | str]]
    """From the free parameters."""
    path: Floats
    rows: Any
    substeps: int
    force_factor: float
    """From the file's unit of force to the study's."""
    is_quiet: bool = False
    """Whether OpenSees's own messages are dropped. Some materials have much to say at every draw."""
    batched: bool = True

    def __post_init__(self) -> None:
        require_opensees(self.type)

    def load(self) -> Callable[..., Floats]:
        import openseespy.opensees as opensees

        if self.is_quiet:
            opensees.logFile(os.devnull, "-noEcho")
        return partial(self._respond, opensees, self._driver(opensees.setStrain, opensees.getStress), count())

    def _driver(self, move: Callable[[float], None], read: Callable[[], float]) -> Callable[[], list[float]]:
        """It takes a fresh material through the path. Each leg is the strains up to one row."""
        points = np.arange(1, len(self.path) * self.substeps + 1) / self.substeps
        strains = np.interp(points, np.arange(len(self.path) + 1), np.append(0.0, self.path))
        legs = [leg.tolist() for leg in np.split(strains, (self.rows + 1) * self.substeps)[:-1]]
        return lambda: [(list(map(move, leg)), read())[1] for leg in legs]

    def _respond(
        self,
        opensees: Any,
        drive: Callable[[], list[float]],
        done: Iterator[int],
        draws: Mapping[str, Floats],
    ) -> Floats:
        forces = []
        for row in list(zip(*(np.ravel(each).tolist() for each in draws.values()), strict=True)) or [()]:
            arguments = self.arguments(dict(zip(draws, row, strict=True)))
            if next(done) < _PROBED_DRAWS:
                self._require_no_rate(opensees, arguments)
            opensees.wipe()
            self._define(opensees, arguments)
            forces.append(drive())
        return np.array(forces)[:, :, None] * self.force_factor

    def _define(self, opensees: Any, arguments: list[float | str]) -> None:
        try:
            opensees.uniaxialMaterial(self.type, 1, *arguments)
            opensees.testUniaxialMaterial(1)
        except opensees.OpenSeesError:
            raise SimulatorError(
                f"OpenSees refuses uniaxialMaterial {self.type} with the arguments {arguments}. Check "
                "the type's spelling, and the arguments' number, order and priors"
            ) from None

    def _require_no_rate(self, opensees: Any, arguments: list[float | str]) -> None:
        """Some materials read the strain rate and others the time step, so both are changed."""
        forces, changes = [], np.diff(self.path, prepend=0.0)
        for time_step, rates in ((1.0, 0 * changes), (1000.0, changes)):
            _start_clock(opensees, time_step)
            self._define(opensees, arguments)
            states = zip(self.path.tolist(), rates.tolist(), strict=True)
            forces.append([(opensees.setStrain(*state), opensees.getStress())[1] for state in states])
        if not np.allclose(forces[0], forces[1], rtol=1e-9, atol=0, equal_nan=True):
            raise SimulatorError(
                f"the force of {self.type} depends on the rate of loading, but a `material` is driven with "
                "no rate and no time step. Set its viscous terms to 0, or run it in a Python simulator"
            )


@dataclass(frozen=True, kw_only=True, eq=False)
class OpenSeesOscillator(OpenSeesMaterial):
    """The material as the spring of one mass, by central differences. It gives the displacement.

    Its `path` is the ground's acceleration at each step, and `rows` are steps, with a fraction.
    """

    mass: float
    damping: float
    step: float

    def _driver(self, move: Callable[[float], None], read: Callable[[], float]) -> Callable[[], list[float]]:
        loads, inertia = (-self.mass * self.path).tolist(), self.mass / self.step**2
        drag = self.damping / self.step / 2

        def drive() -> list[float]:
            history = [loads[0] / inertia / 2, 0.0]
            for load in loads:
                before, now = history[-2:]
                move(now)
                history.append(
                    (load - read() + 2 * inertia * now - (inertia - drag) * before) / (inertia + drag)
                )
            return np.interp(self.rows, np.arange(len(history)) - 1, history).tolist()

        return drive

    def _require_no_rate(self, opensees: Any, arguments: list[float | str]) -> None:
        """The material passed this check when it was fitted to its test."""


def _start_clock(opensees: Any, time_step: float) -> None:
    """Only an analysis sets the time step that materials see, so one spring takes one step."""
    opensees.wipe()
    opensees.model("basic", "-ndm", 1, "-ndf", 1)
    opensees.node(1, 0.0)
    opensees.node(2, 0.0)
    opensees.fix(1, 1)
    opensees.uniaxialMaterial("Elastic", 2, 1.0)
    opensees.element("zeroLength", 1, 1, 2, "-mat", 2, "-dir", 1)
    opensees.system("BandGeneral")
    opensees.numberer("Plain")
    opensees.constraints("Plain")
    opensees.algorithm("Linear")
    opensees.integrator("LoadControl", time_step)
    opensees.analysis("Static")
    opensees.analyze(1)
