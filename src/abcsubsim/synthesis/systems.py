"""A system file: a building whose parameters are known, and how it is measured."""

from pathlib import Path
from typing import Annotated, Self

from pydantic import model_validator

from abcsubsim.structures.laws import LAWS, QUANTITY_UNITS
from abcsubsim.study import limits
from abcsubsim.study.document.fields import Name, Positive, Refusal, Section, Whole, counted, one_of
from abcsubsim.study.document.source import Source
from abcsubsim.study.document.validation import read_checked
from abcsubsim.study.keys.data import ExcitationSpec
from abcsubsim.study.keys.parameters import resolve_parameters
from abcsubsim.study.keys.priors import ParameterSpec, PriorSpec
from abcsubsim.study.keys.study import StructureSpec


class SensorSpec(Section):
    column: Name
    quantity: Annotated[str, one_of(QUANTITY_UNITS)]
    story: Whole


class SamplingSpec(Section):
    rate: Positive
    """Samples a second. The first is one step after the ground motion starts."""
    duration: Positive
    noise: Positive
    """The noise's standard deviation, as a share of the RMS of all the channels that have the same unit."""
    channels: Annotated[
        tuple[SensorSpec, ...],
        counted("channels", limits.MAX_CHANNELS, list, "[{column: drift_1, quantity: drift, story: 1}]"),
    ]

    @property
    def count(self) -> int:
        return int(self.rate * self.duration + 1e-6)

    @model_validator(mode="after")
    def _makes_a_table(self) -> Self:
        if not 2 <= self.count <= limits.MAX_MEASURED_VALUES / len(self.channels):
            cure = f"Choose them for 2 or more a channel, and at most {limits.MAX_MEASURED_VALUES:,} in all"
            raise Refusal(f"rate × duration gives {self.count:,} samples. {cure}", "duration")
        if len({channel.column for channel in self.channels}) < len(self.channels):
            raise Refusal("two channels have the same column. Rename one", "channels")
        return self


class SystemSpec(Section):
    excitation: ExcitationSpec
    structure: StructureSpec
    law: Annotated[str, one_of(LAWS)]
    parameters: dict[Name, ParameterSpec]
    measurements: SamplingSpec

    @property
    def values(self) -> dict[str, float | tuple[float, ...]]:
        return {name: value for name, value in self.parameters.items() if not isinstance(value, PriorSpec)}

    @property
    def truth(self) -> dict[str, float]:
        """Each value under every name that a model class may give it: `strength`, `strength_1` and so on."""
        named = {name: value for name, value in self.values.items() if isinstance(value, float)}
        for name, value in self.values.items():
            by_story = value if isinstance(value, tuple) else [value] * len(self.structure.masses)
            named |= {f"{name}_{story}": each for story, each in enumerate(by_story, start=1)}
        return named

    @model_validator(mode="after")
    def _values_are_possible(self) -> Self:
        for name in self.parameters.keys() - self.values.keys():
            raise Refusal("a true system has no priors. Give a number, or one a story", "parameters", name)
        try:
            resolve_parameters(self.parameters, self.law, len(self.structure.masses))
        except Refusal as refusal:
            # One that names no parameter may just ask for a prior. The building reports a missing value.
            if refusal.key:
                raise Refusal(str(refusal), "parameters", *refusal.key) from refusal
        return self


def read_system(path: Path) -> tuple[SystemSpec, Source]:
    return read_checked(SystemSpec, path)
