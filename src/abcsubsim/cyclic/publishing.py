"""What a study of a specimen writes beside any study's tables."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from abcsubsim.arrays import Floats
from abcsubsim.cyclic.advice import about_yielding, advice
from abcsubsim.cyclic.characteristics import FILES, Tables, read_tables
from abcsubsim.cyclic.materials import write_materials
from abcsubsim.cyclic.planning import PATH, has_forces, path_name, raw_rows_of
from abcsubsim.cyclic.twins import Material, materials_of
from abcsubsim.reporting.markup.escaping import for_csv
from abcsubsim.reporting.markup.page import Section
from abcsubsim.running.outcome import Outcome
from abcsubsim.study.events import Event
from abcsubsim.study.specimens import SpecimenUnits

if TYPE_CHECKING:
    from abcsubsim.reporting.sections.context import Context


@dataclass(frozen=True)
class CyclicResults:
    outcome: Outcome
    units: SpecimenUnits
    folder: Path | None = None
    """Where `fit` may have left the test's raw rows, and its characteristics."""

    @classmethod
    def of(cls, outcome: Outcome, folder: Path | None = None) -> "CyclicResults | None":
        """None unless a model of a specimen has a result."""
        units = [
            runs[0].specification.specimen if runs[0].is_defined else None for runs in outcome.stored.values()
        ]
        return cls(outcome, units[0], folder) if units and units[0] and all(units) else None

    @cached_property
    def materials(self) -> list[Material]:
        return materials_of(self.outcome.require_comparison(), self.outcome.stored)

    @property
    def advice(self) -> list[str]:
        first, *others = advice(self.outcome.require_comparison(), self.materials)
        yielding = about_yielding(self._characteristics()[: len(self.outcome.events)])
        return [first, *yielding, *[" ".join(others)] * bool(others)]

    def write(self, folder: Path) -> None:
        write_materials(self.outcome.require_comparison(), self.materials, self.units, folder)

    def sections(self, context: "Context") -> list[Section]:
        from abcsubsim.cyclic.sections import cyclic_sections  # Matplotlib

        raw = raw_rows_of(self._forces(context.observations), self.folder) if self.folder else None
        lone = raw if len(context.events) == 1 else None
        return cyclic_sections(context, self.materials, lone, self._characteristics())

    def _forces(self, event: Event) -> Floats:
        return event.values[:, 0] / self.units.factors[1]

    def _characteristics(self) -> list[Tables]:
        """Those that `fit` has left for these very tests, the fitted ones first."""
        events = self.outcome.events
        if not (folder := self.folder) or not all(
            has_forces(folder / path_name(each.title, len(events) == 1), self._forces(each))
            or has_forces(folder / each.title / PATH, self._forces(each))  # A population's.
            for each in events
        ):
            return []
        try:
            tests = read_tables({name: (folder / name).read_text(encoding="utf-8") for name in FILES})
            # The files may hold other tests: after a preview, an edit of the study, or a specimen's failure.
            fitted = [tests[for_csv(each.name or self.outcome.study)] for each in events]
        except (OSError, ValueError, KeyError):
            return []
        return fitted + [tests[each.title] for each in self.outcome.held_out if each.title in tests]
