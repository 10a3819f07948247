"""The models whose equations are ours: a shear building, a modal model, and one specimen with a story law."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.structures.building_modes import BuildingModes
from abcsubsim.structures.laws import LAWS, Sensor
from abcsubsim.structures.modal import ModalModel, floors_of, modal_parameters
from abcsubsim.study.events import NOTHING, Channel, Excitation, weight_name
from abcsubsim.study.keys.constraints import Condition
from abcsubsim.study.keys.layouts import MODAL
from abcsubsim.study.keys.study import StudySpec
from abcsubsim.study.kinds.specification import Number, Simulator, Specification
from abcsubsim.study.specimens import SpecimenUnits, measured_rows, specimen_units


@dataclass(frozen=True, kw_only=True)
class _OfStoryLaws(Specification):
    is_built_in = is_quick = True

    def __post_init__(self) -> None:
        for law in self.laws_by_story.values():
            if law not in LAWS:
                raise ValueError(f"the law {law!r} is unknown")


@dataclass(frozen=True, kw_only=True)
class BuildingSpecification(_OfStoryLaws):
    key = "law"

    @classmethod
    def stated(cls, study: StudySpec, name: str) -> str | tuple[str, ...] | None:
        return study.models[name].law

    def build(self, excitation: Excitation, times: Floats, channels: Sequence[Channel]) -> Simulator:
        from abcsubsim.structures.building import ShearBuilding  # Numba, which other kinds may not need

        driven = _driven(excitation, times, channels)
        building = ShearBuilding(masses=self.masses, law=self.law, fixed=self.fixed, **driven)
        return building.with_step_for(
            self.ranges | {weight_name(each): (0.0, 1.0) for each in building.supports}
        )

    def known_stories(self, channels: Sequence[Channel]) -> Sequence[int]:
        return list(self.laws_by_story)

    @property
    def laws_by_story(self) -> dict[int, str]:
        return dict(enumerate([self.law] * len(self.masses) if isinstance(self.law, str) else self.law, 1))


@dataclass(frozen=True, kw_only=True)
class SpecimenSpecification(_OfStoryLaws):
    key = "specimen"

    law: str
    fixed: Mapping[str, Number]
    specimen: SpecimenUnits = field()  # With no default.

    @classmethod
    def stated(cls, study: StudySpec, name: str) -> SpecimenUnits | None:
        return specimen_units(study) if study.is_specimen else None

    def build(self, excitation: Excitation, times: Floats, channels: Sequence[Channel]) -> Simulator:
        from abcsubsim.structures.specimen import Specimen  # Numba, which other kinds may not need

        rows = measured_rows(excitation, times)
        return Specimen(law=self.law, path=excitation.values, rows=rows, fixed=self.fixed)

    @property
    def laws_by_story(self) -> dict[int, str]:
        """A specimen is story 0."""
        return {0: self.law}


@dataclass(frozen=True, kw_only=True)
class ModalSpecification(Specification):
    key = "modes"
    is_built_in = is_quick = True

    modes: int

    @classmethod
    def stated(cls, study: StudySpec, name: str) -> int | None:
        return study.mode_count(name) if study.models[name].law == MODAL else None

    def build(self, excitation: Excitation, times: Floats, channels: Sequence[Channel]) -> Simulator:
        fixed = {name: value for name, value in self.fixed.items() if _is_felt(name, channels)}
        return ModalModel(modes=self.modes, fixed=fixed, **_driven(excitation, times, channels))

    def free_parameters(self, channels: Sequence[Channel]) -> list[str]:
        return [name for name in self.ranges if _is_felt(name, channels)]

    def known_stories(self, channels: Sequence[Channel]) -> Sequence[int]:
        """Those between two floors that were measured."""
        floors = floors_of(_sensors(channels))
        return [floor for floor in floors if floor == 1 or floor - 1 in floors]

    @property
    def rows(self) -> int:
        return self.modes

    def physical_conditions(self) -> list[Condition]:
        """Modes are numbered by rising frequency."""
        return [Condition(f"frequency_{mode} <= frequency_{mode + 1}", 0) for mode in range(1, self.modes)]


@dataclass(frozen=True, kw_only=True)
class BuildingModesSpecification(Specification):
    """A shear building that is fitted to tables of modes."""

    key = "stories"
    is_built_in = is_quick = True

    stories: int

    @classmethod
    def stated(cls, study: StudySpec, name: str) -> int | None:
        return len(study.masses) if study.is_of_modes else None

    def build(self, excitation: Excitation, times: Floats, channels: Sequence[Channel]) -> Simulator:
        floors, is_later = [channel.story for channel in channels[1:]], bool(excitation.loading.is_later)
        return BuildingModes(masses=self.masses, floors=floors, fixed=self.fixed_by_name, is_later=is_later)


def _driven(excitation: Excitation, times: Floats, channels: Sequence[Channel]) -> dict[str, Any]:
    loading = excitation.loading
    if loading.quantity == NOTHING:  # A free decay, from its first time.
        times, dt = times - times[0], float(np.median(np.diff(times)))
        excitation = Excitation(np.zeros(int(times[-1] / dt) + 2), dt)
    return {
        "ground": excitation.values if loading.motions is None else loading.motions,
        "dt": excitation.dt,
        "supports": loading.supports or (),
        "force_story": loading.story or 0,
        "sensors": _sensors(channels),
        "times": times,
    }


def _sensors(channels: Sequence[Channel]) -> list[Sensor]:
    return [Sensor(channel.quantity, channel.story) for channel in channels]


def _is_felt(name: str, channels: Sequence[Channel]) -> bool:
    """All but the shapes at the floors that only another event measures."""
    return not name.startswith("shape_") or f"shape_{name.split('_')[1]}" in modal_parameters(
        _sensors(channels)
    )
