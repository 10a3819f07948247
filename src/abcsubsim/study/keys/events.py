"""The keys of one event: what drove the structure, and what the event is used for."""

import math
from typing import Annotated, Any, Self

from pydantic import PlainValidator, model_validator

from abcsubsim.study import limits
from abcsubsim.study.document.fields import (
    Factor,
    Flag,
    Name,
    Number,
    OpenInterval,
    Positive,
    Refusal,
    Section,
    Whole,
    counted,
    number,
    one_of,
)
from abcsubsim.study.document.source import Key
from abcsubsim.study.events import ACCELERATION, DISPLACEMENT, FORCE, MODES, NOTHING
from abcsubsim.study.keys.data import (
    ANY_QUANTITY,
    SOLVE,
    ChannelSpec,
    MeasurementsSpec,
    RecordedAs,
    SeriesSpec,
)
from abcsubsim.study.keys.modes import ModesSpec

MEAN = "mean"
FIT, VALIDATION = "fit", "validation"


def _offset(value: Any) -> float | str:
    if isinstance(value, dict) or (isinstance(value, str) and value.strip().lower() == SOLVE):
        raise Refusal(f"an input's offset cannot be inferred. Give a number in SI, or `{MEAN}`")
    return MEAN if isinstance(value, str) and value.strip().lower() == MEAN else number(value)


Offset = Annotated[float | str, PlainValidator(_offset)]


class SupportSpec(SeriesSpec):
    scale: Factor = 1.0
    offset: Offset | None = None
    weight: Number | None = None


class InputSpec(SeriesSpec):
    """`excitation`. Its reading keys and its `offset` serve every support that does not give its own."""

    quantity: Annotated[str, one_of((ACCELERATION, FORCE, DISPLACEMENT))] = ACCELERATION
    recorded_as: RecordedAs | None = None
    story: Whole | None = None
    supports: (
        Annotated[
            dict[Name, SupportSpec], counted("supports", limits.MAX_SUPPORTS, dict, "east: {file: east.V2}")
        ]
        | None
    ) = None
    scale: Factor = 1.0
    offset: Offset | None = None
    window: OpenInterval | None = None
    interpolation: Annotated[str, one_of(("linear", "band_limited"))] = "linear"
    periodic: Flag = False
    run_in: Positive | None = None

    def series(self) -> dict[Key, SupportSpec]:
        """Each record that it names, whole in itself, by its key below this one."""
        alone = SupportSpec.model_construct(column=self.column, channel=self.channel)
        given: dict[Key, SupportSpec] = {
            ("supports", name): each for name, each in (self.supports or {}).items()
        }
        return {
            key: self.reading(each).model_copy(
                update={
                    "scale": each.scale * self.scale,
                    "offset": self.offset if each.offset is None else each.offset,
                    "column": each.choice or self.choice,
                    "channel": None,
                }
            )
            for key, each in (given or {(): alone}).items()
        }

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        for key, each in self.series().items():
            if not each.file:
                raise Refusal(f"the key `file` is missing. Add it{'' if key else ', or `supports`'}", *key)
        if self.story is not None and self.quantity != FORCE:
            raise Refusal("only a force acts on a story. Add `quantity: force`, or remove this", "story")
        if self.supports and self.quantity != ACCELERATION:
            raise Refusal(f"supports give accelerations. For a {self.quantity}, give one `file`", "supports")
        if self.recorded_as and self.quantity != ACCELERATION:
            raise Refusal(
                "only the ground's acceleration is made from another record. Remove this", "recorded_as"
            )
        if self.run_in and not self.periodic:
            raise Refusal(
                "only a periodic input can be run in. Add `periodic: true`, or remove this", "run_in"
            )
        self._check_weights()
        return self

    def _check_weights(self) -> None:
        weights = {name: each.weight for name, each in (self.supports or {}).items()}
        given = [weight for weight in weights.values() if weight is not None]
        for name in (name for name, weight in weights.items() if given and weight is None):
            raise Refusal("other supports have a `weight`. Give one to all, or to none", "supports", name)
        if given and not math.isclose(sum(given), 1, abs_tol=0.011):
            raise Refusal(f"the weights sum to {sum(given):g}. Make them sum to 1", "supports")


class EventSpec(Section):
    excitation: InputSpec | None = None
    measurements: MeasurementsSpec | None = None
    modes: ModesSpec | None = None
    use: Annotated[str, one_of((FIT, VALIDATION))] = FIT
    like: Name | None = None

    @property
    def quantity(self) -> str:
        return self.excitation.quantity if self.excitation else MODES if self.modes else NOTHING

    @property
    def measured(self) -> MeasurementsSpec:
        """Of an event that is no table of modes."""
        assert self.measurements
        return self.measurements

    @property
    def channels(self) -> tuple[ChannelSpec, ...]:
        return self.measurements.channels if self.measurements else ()

    def files(self) -> list[str]:
        if self.modes:
            return [self.modes.file]
        inputs = self.excitation.series().values() if self.excitation else ()
        series = (*inputs, *map(self.measured.reading, self.channels))
        return [each.file for each in series if each.file]

    def check(self, stories: int, has_law: bool) -> None:
        """Refuse what does not suit the structure. `stories` is 0 where the study does not say."""
        if self.modes:
            self._check_modes(self.modes.floors or (), stories)
        elif not self.measurements:
            raise Refusal("the key `measurements` is missing. Add it, or give a table of `modes`")
        if self.like and self.use == FIT:
            raise Refusal("only an event with `use: validation` borrows from another. Remove this", "like")
        if self.excitation and self.quantity == FORCE:
            _check_story(self.excitation.story, stories, has_law, "excitation")
        for index, channel in enumerate(self.channels):
            key: Key = ("measurements", "channels", index)
            if has_law:
                self._check_quantity(channel.quantity, *key, "quantity")
            _check_story(channel.story, stories, has_law, *key)
            if channel.absolute and not (self.excitation and self.excitation.recorded_as == DISPLACEMENT):
                cure = "Give `excitation` that record, with `recorded_as: displacement`"
                raise Refusal(
                    f"the ground's displacement must be taken from this one. {cure}", *key, "absolute"
                )
            if self.use == VALIDATION and channel.gain == SOLVE:
                cure = "Give a number, or the prior that it has in a fitted event"
                raise Refusal(f"solving for a gain would fit an event that is held out. {cure}", *key, "gain")

    def _check_modes(self, floors: tuple[int, ...], stories: int) -> None:
        for key in (key for key in ("excitation", "measurements") if getattr(self, key)):
            raise Refusal("a table of `modes` is an event by itself. Remove one of the two keys", key)
        if self.use == VALIDATION:
            raise Refusal("modes cannot be held out. Remove this key", "use")
        for floor in (floor for floor in floors if not 1 <= floor <= (stories or limits.MAX_CHANNELS)):
            cure = f"Give one from 1 to {stories or limits.MAX_CHANNELS}, or add its mass to structure.masses"
            raise Refusal(f"floor {floor} does not exist. {cure}", "modes", "floors")

    def _check_quantity(self, quantity: str, *key: str | int) -> None:
        if self.quantity == DISPLACEMENT:
            if quantity != FORCE:
                raise Refusal("under an imposed displacement, a law gives a force. Write `force`", *key)
        elif quantity in (FORCE, ANY_QUANTITY):
            cure = "Give displacement, drift or acceleration, or use Python simulators only"
            unless = ", unless its excitation has `quantity: displacement`" * (quantity == FORCE)
            raise Refusal(f"a story law has no `{quantity}`{unless}. {cure}", *key)


def _check_story(story: int | None, stories: int, needed: bool, *key: str | int) -> None:
    if needed and story is None and stories > 1:
        raise Refusal(f"the key `story` is missing. Add it, from 1 to {stories}", *key)
    most = stories or limits.MAX_STORIES
    if story is not None and not 1 <= story <= most:
        cure = f"Give one from 1 to {most}, or add its mass to structure.masses"
        raise Refusal(f"story {story} does not exist. {cure}", *key, "story")
