"""A specimen that is a uniaxial material of OpenSees."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.structures.opensees import MATERIALS
from abcsubsim.study.events import Channel, Excitation
from abcsubsim.study.keys.study import StudySpec
from abcsubsim.study.kinds.specification import Number, Simulator, Specification
from abcsubsim.study.opensees_simulator import OpenSeesMaterial, OpenSeesOscillator
from abcsubsim.study.specimens import SpecimenUnits, measured_rows

_LARGEST_WHOLE = 2**31


@dataclass(frozen=True)
class UniaxialMaterial:
    type: str
    arguments: tuple[Number | str, ...]
    """Empty for one of the named materials."""
    substeps: int


@dataclass(frozen=True, kw_only=True)
class MaterialSpecification(Specification):
    key = "material"
    is_quick = True
    libraries = ("openseespy",)

    specimen: SpecimenUnits = field()  # With no default.
    material: UniaxialMaterial
    is_mirrored: bool = False
    """Whether the test's positive direction is the material's negative one."""
    oscillator: tuple[float, float] | tuple[()] = ()
    """Where it is the spring of a mass: the damping beside it, and the time step."""

    @classmethod
    def stated(cls, study: StudySpec, name: str) -> UniaxialMaterial | None:
        material = study.models[name].material
        return UniaxialMaterial(material.type, material.arguments, material.substeps) if material else None

    def build(self, excitation: Excitation, times: Floats, channels: Sequence[Channel]) -> Simulator:
        (length, force), material = self.factors, self.material
        common: dict[str, Any] = {
            "type": material.type,
            "arguments": self.arguments,
            "is_quiet": material.type in MATERIALS,
        }
        if not self.oscillator:
            rows, path = measured_rows(excitation, times), excitation.values / length
            return OpenSeesMaterial(
                **common, path=path, rows=rows, substeps=material.substeps, force_factor=force
            )
        (damping, step), recorded = self.oscillator, excitation.dt * np.arange(len(excitation.values))
        return OpenSeesOscillator(
            **common,
            path=np.interp(np.arange(0, times[-1] + step, step), recorded, excitation.values) / length,
            rows=times / step,
            substeps=1,
            force_factor=length,
            mass=self.masses[0] * length / force,
            damping=damping * length / force,
            step=step,
        )

    @property
    def factors(self) -> list[float]:
        """From the material's displacement and force to the study's."""
        return [-each if self.is_mirrored else each for each in self.specimen.factors]

    def arguments(self, free: Mapping[str, float]) -> list[float | str]:
        """A name stands for its value, or with a minus for its negative. Other words are flags."""
        values: dict[str, Any] = {**self.fixed, **free}
        if not self.material.arguments:
            return list(MATERIALS[self.material.type].arguments(values).values())
        for name, value in values.items():
            # OpenSees takes a whole number for any argument, and for some nothing else.
            if name in self.whole or (name in self.fixed and value % 1 == 0 and abs(value) < _LARGEST_WHOLE):
                values[name] = round(value)
        signed = {f"-{name}": -value for name, value in values.items()} | values
        return [signed.get(each, each) if isinstance(each, str) else each for each in self.material.arguments]

    @property
    def argument_names(self) -> list[str]:
        """Those of OpenSees's manual, or else the study's. A number or a flag that it states has none."""
        if not self.material.arguments:
            named = MATERIALS[self.material.type]
            return list(named.arguments(dict.fromkeys(named.parameters, 1.0)))
        known = {*self.fixed, *self.ranges}
        return [str(each) if str(each).lstrip("-") in known else "" for each in self.material.arguments]
