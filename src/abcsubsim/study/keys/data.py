"""The keys of a study file that say where the data are, and how to read them."""

import math
from typing import Annotated, Any, Self, TypeVar

from pydantic import PlainValidator, model_validator

from abcsubsim.structures.laws import QUANTITY_UNITS
from abcsubsim.study.document.fields import (
    Factor,
    Flag,
    Name,
    NameOrPosition,
    Number,
    OpenInterval,
    Positive,
    Refusal,
    Section,
    Text,
    Whole,
    counted,
    number,
    one_of,
)
from abcsubsim.study.events import ACCELERATION, DISPLACEMENT, FORCE, SETTINGS
from abcsubsim.study.keys.priors import PriorSpec, parameter_spec
from abcsubsim.study.limits import MAX_CHANNELS

ANY_QUANTITY = "response"
"""An output of a user's simulator that is none of a building's."""

SOLVE = "solve"

TABLE_OPTIONS = ("sheet", "layout", "decimal", "encoding")

RecordedAs = Annotated[str, one_of(("velocity", DISPLACEMENT))]
"""What a file holds, if it must be differentiated to give an acceleration."""


class ReadingSpec(Section):
    file: Text | None = None
    units: Text | None = None
    dt: Positive | None = None
    start: Number | None = None
    sheet: Text | None = None
    layout: Text | None = None
    decimal: Text | None = None
    encoding: Text | None = None

    def reading(self, series: "Series") -> "Series":
        """The series, with these keys wherever it lacks its own."""
        unset = (key for key in ReadingSpec.model_fields if getattr(series, key) is None)
        return series.model_copy(update={key: getattr(self, key) for key in unset})


class SeriesSpec(ReadingSpec):
    """One series of a file. Tables have columns and agencies' files have channels: the two keys are one."""

    column: NameOrPosition | None = None
    channel: NameOrPosition | None = None

    @property
    def choice(self) -> int | str | None:
        return self.column or self.channel

    @model_validator(mode="after")
    def _chosen_once(self) -> Self:
        if self.column and self.channel:
            raise Refusal("`column` and `channel` mean the same. Remove one", "channel")
        return self


Series = TypeVar("Series", bound=SeriesSpec)


class ExcitationSpec(SeriesSpec):
    """One ground motion and no more, as a system file takes it."""

    file: Text
    scale: Factor = 1.0


def _setting(value: Any) -> float | str | PriorSpec:
    if isinstance(value, str) and value.strip().lower() == SOLVE:
        return SOLVE
    if isinstance(value, list) or value is None:
        raise Refusal(f"give one number, a prior such as {{uniform: [-0.1, 0.1]}}, or `{SOLVE}`")
    spec = parameter_spec(value) if isinstance(value, dict) else number(value)
    for key in ("per_story", "per_mode", "unit"):
        if getattr(spec, key, None):
            raise Refusal("a sensor's prior is for that sensor alone, and in SI. Remove this key", key)
    return spec  # type: ignore[return-value]


SettingSpec = Annotated[float | str | PriorSpec, PlainValidator(_setting)]


class ChannelSpec(SeriesSpec):
    quantity: Annotated[str, one_of((*QUANTITY_UNITS, FORCE, ANY_QUANTITY))]
    recorded_as: RecordedAs | None = None
    absolute: Flag = False
    """Whether a displacement includes the ground's."""
    story: Whole | None = None
    name: Name | None = None
    scale: Positive | None = None
    factor: Factor = 1.0
    delay: SettingSpec | None = None
    gain: SettingSpec | None = None
    offset: SettingSpec | None = None

    @property
    def settings(self) -> dict[str, float | str | PriorSpec]:
        return {kind: spec for kind in SETTINGS if (spec := getattr(self, kind)) is not None}

    @model_validator(mode="after")
    def _settings_are_possible(self) -> Self:
        for key, quantity in (("recorded_as", ACCELERATION), ("absolute", DISPLACEMENT)):
            if getattr(self, key) and self.quantity != quantity:
                raise Refusal(f"this is for a channel with `quantity: {quantity}`. Remove it", key)
        if self.delay == SOLVE:
            raise Refusal(
                "a delay has no closed form. Give a prior, such as {uniform: [-0.05, 0.05]}", "delay"
            )
        if self.gain == 0:
            raise Refusal(
                "a sensor with a gain of 0 reads nothing. Give another, or remove the channel", "gain"
            )
        return self


class MeasurementsSpec(ReadingSpec):
    """Its reading keys serve every channel that does not give its own."""

    channels: Annotated[
        tuple[ChannelSpec, ...],
        counted("channels", MAX_CHANNELS, list, "[{column: drift_1, quantity: drift, story: 1}]"),
    ]
    window: OpenInterval | None = None
    band_pass: OpenInterval | None = None

    @model_validator(mode="after")
    def _band_is_possible(self) -> Self:
        if self.band_pass and (self.band_pass[0] < 0 or self.band_pass == (0, math.inf)):
            cure = "Give two frequencies in Hz: [0, 20] keeps what is below 20, and [1, .inf] what is above 1"
            raise Refusal(f"this is no band. {cure}", "band_pass")
        return self

    @model_validator(mode="after")
    def _channels_are_complete(self) -> Self:
        scaled = any(channel.scale for channel in self.channels)
        for index, channel in enumerate(self.channels):
            if not (channel.file or self.file):
                cure = "Add it here, or under `measurements` for all channels"
                raise Refusal(f"the key `file` is missing. {cure}", "channels", index)
            if scaled and not channel.scale:
                raise Refusal("other channels have a `scale`. Give one to all, or to none", "channels", index)
        return self
