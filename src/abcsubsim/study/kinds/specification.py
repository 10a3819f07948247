"""What every kind of model states about itself, and what it must be able to do."""

import json
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, ClassVar, Self

from pydantic import ConfigDict, StrictFloat, StrictInt

from abcsubsim.arrays import Floats
from abcsubsim.structures.laws import LAWS
from abcsubsim.study.events import Channel, Excitation
from abcsubsim.study.keys.constraints import Condition
from abcsubsim.study.keys.layouts import INITIAL_STATE
from abcsubsim.study.keys.study import StudySpec
from abcsubsim.study.specimens import SpecimenUnits

Number = StrictInt | StrictFloat
"""A whole number stays one, so that the JSON comes out as it went in."""
Simulator = Callable[..., Floats]

# Fingerprints hash the JSON, so its order is fixed. Any other key follows these.
_ALWAYS = ("law", "masses", "fixed", "priors", "ranges")
_IF_GIVEN = ("constraints", "modes", "physics", "whole", "per_event", "specimen")


@dataclass(frozen=True, kw_only=True)
class Specification(ABC):
    """All that is needed to build a model's simulator, for any excitation. Its JSON is the `definition`."""

    __pydantic_config__ = ConfigDict(extra="forbid")

    key: ClassVar[str]
    """The field that marks this kind."""
    is_built_in: ClassVar[bool] = False
    """Whether its equations are ours. Otherwise only its channels are known, and a call may be slow."""
    is_quick: ClassVar[bool] = False
    """Whether a prediction may simulate every draw, whatever the budget of the fit."""
    libraries: ClassVar[tuple[str, ...]] = ()
    """Others' code on whose version its responses depend."""

    law: str | tuple[str, ...]
    masses: tuple[Number, ...]
    fixed: Mapping[str, Number | tuple[Number, ...]]
    priors: dict[str, str]
    """By the model's names. `fixed` and `ranges` go by the structure's."""
    ranges: dict[str, tuple[Number, Number]]
    """Of each free parameter: the values that the time step must suit."""
    constraints: tuple[str, ...] = ()
    physics: tuple[str, ...] = ()
    """The laws' own constraints, if they cut the prior."""
    whole: tuple[str, ...] = ()
    per_event: dict[str, dict[str, str]] = field(default_factory=dict)
    """For each event, the model's names for the parameters that are its own."""
    specimen: SpecimenUnits | None = None
    has_one_error_level: bool = False
    """Whether the errors of all events are the same share of their measurements."""
    returned_modes: int = 0
    """How many a user's simulator of modes gives, if not as many as were measured."""
    heights: tuple[Number, ...] = ()
    """Of the stories. They change no run."""

    @classmethod
    @abstractmethod
    def stated(cls, study: StudySpec, name: str) -> Any:
        """The value of `key` for this model of a study; None if it is of another kind."""

    @abstractmethod
    def build(self, excitation: Excitation, times: Floats, channels: Sequence[Channel]) -> Simulator:
        """The structure's response to this excitation, at these times, as ideal sensors would read it."""

    @property
    def is_batched(self) -> bool:
        """Whether the simulator takes many draws at once."""
        return True

    @property
    def fixed_by_name(self) -> dict[str, float]:
        """With a name of its own for each story's value."""
        fixed: dict[str, float] = {}
        for name, value in self.fixed.items():
            if isinstance(value, tuple):
                fixed |= {f"{name}_{story}": each for story, each in enumerate(value, 1)}
            else:
                fixed[name] = value
        return fixed

    def free_parameters(self, channels: Sequence[Channel]) -> list[str]:
        """Those that the simulator of these channels takes."""
        return list(self.ranges)

    def known_stories(self, channels: Sequence[Channel]) -> Sequence[int]:
        """Those whose drift it can give, once it is fitted to these channels."""
        return ()

    @property
    def rows(self) -> int:
        """How many stories or modes a constraint may apply in."""
        return len(self.masses)

    @property
    def laws_by_story(self) -> dict[int, str]:
        return {}

    def physical_conditions(self) -> list[Condition]:
        return [
            Condition(constraint.expression, story)
            for story, law in self.laws_by_story.items()
            for constraint in LAWS[law].constraints
        ]

    def is_initial_state(self, name: str) -> bool:
        return self.is_built_in and name.startswith(INITIAL_STATE)

    def from_rest(self) -> Self:
        """Without the state in which the fitted events began."""
        return replace(
            self,
            fixed={name: each for name, each in self.fixed.items() if not self.is_initial_state(name)},
            ranges={name: each for name, each in self.ranges.items() if not self.is_initial_state(name)},
        )

    def relocated(self, folders: Sequence[Path]) -> Self:
        """With any files that have left their recorded place, if they are found around these folders."""
        return self

    def essentials(self) -> dict[str, Any]:
        """The content that stays when a study and its results move, to another folder or another machine."""
        # The ranges follow from the priors, but for a last digit that depends on the processor.
        return replace(self, heights=())._content() | {"ranges": list(self.ranges)}

    def to_json(self) -> str:
        return json.dumps(self._content())

    def _content(self) -> dict[str, Any]:
        values = asdict(self)
        return {
            key: values[key] for key in (*_ALWAYS, *_IF_GIVEN, *values) if key in _ALWAYS or values.get(key)
        }
