"""The keys of a study file that say where the data are, and how to read them."""

from typing import Annotated, Self

from pydantic import model_validator

from abcsubsim.structures.laws import QUANTITY_UNITS
from abcsubsim.study.document.fields import (
    Factor,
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
    one_of,
)
from abcsubsim.study.limits import MAX_CHANNELS

ANY_QUANTITY = "response"
"""An output of a user's simulator that is none of a building's."""

TABLE_OPTIONS = ("sheet", "layout", "decimal", "encoding")


class ReadingSpec(Section):
    file: Text | None = None
    units: Text | None = None
    dt: Positive | None = None
    start: Number | None = None
    sheet: Text | None = None
    layout: Text | None = None
    decimal: Text | None = None
    encoding: Text | None = None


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


class ExcitationSpec(SeriesSpec):
    file: Text
    scale: Factor = 1.0


class ChannelSpec(SeriesSpec):
    quantity: Annotated[str, one_of((*QUANTITY_UNITS, ANY_QUANTITY))]
    story: Whole | None = None
    name: Name | None = None
    scale: Positive | None = None
    factor: Factor = 1.0


class MeasurementsSpec(ReadingSpec):
    """Its reading keys serve every channel that does not give its own."""

    channels: Annotated[
        tuple[ChannelSpec, ...],
        counted("channels", MAX_CHANNELS, list, "[{column: drift_1, quantity: drift, story: 1}]"),
    ]
    window: OpenInterval | None = None

    def reading(self, channel: ChannelSpec) -> ChannelSpec:
        unset = (key for key in ReadingSpec.model_fields if getattr(channel, key) is None)
        return channel.model_copy(update={key: getattr(self, key) for key in unset})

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
