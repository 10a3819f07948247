"""Which parameters a built-in model takes, story by story or mode by mode."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from abcsubsim.structures import building_modes
from abcsubsim.structures.law import FLOOR, Parameter
from abcsubsim.structures.laws import LAWS, PARAMETERS, Sensor
from abcsubsim.structures.modal import modal_parameters
from abcsubsim.study.document.fields import Refusal, unknown_key_cure

MODAL = "modal"
INITIAL_STATE = ("initial_displacement", "initial_velocity")

# The structure states the masses, so a model need not.
_FLOOR = FLOOR | {"mass": replace(FLOOR["mass"], default=math.nan)}


@dataclass(frozen=True, kw_only=True)
class Layout:
    """`stiffness` sets every row that has it, and `stiffness_2` the second alone."""

    rows: Sequence[Mapping[str, Parameter]]
    laws: Sequence[str]
    """That of each row."""
    row: str
    """`story` or `mode`; empty for a specimen, whose one row has no number."""
    never_shared: Collection[str] = ()
    """A prior on one of these gives each row a parameter of its own."""

    @cached_property
    def kinds(self) -> dict[str, Parameter]:
        return {name: kind for row in self.rows for name, kind in row.items()}

    def find(self, name: str) -> tuple[Parameter, list[int]]:
        """The range of a parameter, and the rows that it sets."""
        if name in self.kinds:
            rows = [index for index, row in enumerate(self.rows) if name in row]
            kinds = [self.rows[index][name] for index in rows]
            low, high = max(kind.low for kind in kinds), min(kind.high for kind in kinds)
            return replace(kinds[0], low=low, high=high), rows
        stem, _, number = name.rpartition("_")
        if self.row and stem in self.kinds and self.kinds[stem].per_story and number.isdecimal():
            if number not in map(str, range(1, len(self.rows) + 1)):
                raise Refusal(f"{self.row} {number} does not exist. Give one from 1 to {len(self.rows)}")
            if stem not in self.rows[index := int(number) - 1]:
                raise Refusal(f"story {number} is {self.laws[index]}, and has no {stem}. Remove it")
            return self.rows[index][stem], [index]
        if name in PARAMETERS or name in FLOOR:
            if not self.row and name in building_layout(self.laws).kinds:
                raise Refusal("an imposed displacement involves no mass and no damping. Remove it")
            if building_modes.LOSS in self.kinds:
                raise Refusal("modes depend on `stiffness` and `mass` alone. Remove it")
            laws = " or ".join(dict.fromkeys(self.laws))
            raise Refusal(f"the {laws} law has no such parameter. Remove it, or change the law")
        raise Refusal(f"unknown key. {unknown_key_cure(name, self.kinds)}")

    def require_all(self, given: Collection[str]) -> None:
        for number, (law, row) in enumerate(zip(self.laws, self.rows, strict=True), 1):
            for name, kind in row.items():
                if kind.default is None and name not in given and f"{name}_{number}" not in given:
                    partly = any(each.rpartition("_")[0] == name for each in given)
                    where = f" for {self.row} {number}" * partly
                    raise Refusal(f"the {law} law needs {name!r}{where}. Add it, as a number or a prior")


def building_layout(laws: Sequence[str]) -> Layout:
    return Layout(rows=[LAWS[law].all_parameters | _FLOOR for law in laws], laws=laws, row="story")


def modes_layout(stories: int) -> Layout:
    row = building_modes.PARAMETERS | {"mass": _FLOOR["mass"]}
    return Layout(rows=[row] * stories, laws=["linear"] * stories, row="story")


def specimen_layout(law: str) -> Layout:
    return Layout(rows=[LAWS[law].parameters], laws=[law], row="")


def modal_layout(modes: int, sensors: Sequence[Sensor], forced: bool = False) -> Layout:
    kinds = modal_parameters(sensors, forced)
    own = [name for name in kinds if name == "frequency" or name.startswith("shape_")]
    return Layout(rows=[kinds] * modes, laws=[MODAL] * modes, row="mode", never_shared=own)
