"""What a study of a specimen writes beside any study's tables."""

import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from abcsubsim.cyclic.materials import Material, advice, materials_of, write_materials
from abcsubsim.reporting.markup.page import Section
from abcsubsim.store.outcome import Outcome
from abcsubsim.study.specimens import SpecimenUnits

if TYPE_CHECKING:
    from abcsubsim.reporting.sections.context import Context


@dataclass(frozen=True)
class CyclicResults:
    outcome: Outcome
    units: SpecimenUnits

    @classmethod
    def of(cls, outcome: Outcome) -> "CyclicResults | None":
        """None unless a model of a specimen has a result."""
        units = [json.loads(runs[0].definition).get("specimen") for runs in outcome.stored.values()]
        return cls(outcome, SpecimenUnits(**units[0])) if units and all(units) else None

    @cached_property
    def materials(self) -> list[Material]:
        return materials_of(self.outcome.require_comparison(), self.outcome.stored)

    @property
    def advice(self) -> list[str]:
        return advice(self.outcome.require_comparison(), self.materials)

    def write(self, folder: Path) -> None:
        write_materials(self.outcome.require_comparison(), self.materials, self.units, folder)

    def sections(self, context: "Context") -> list[Section]:
        from abcsubsim.cyclic.sections import cyclic_sections  # Matplotlib

        return cyclic_sections(context, self.materials)
