"""An event: one excitation, with the measurements that it caused.

Run files and fingerprints hold these classes and leave out what is None. So whatever a study of one
ground motion does not need is None there.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from abcsubsim.arrays import Booleans, Floats

ACCELERATION, FORCE, DISPLACEMENT, NOTHING = "acceleration", "force", "displacement", "none"
OTHER_INPUT, MODES = "input", "modes"
SETTINGS = ("delay", "gain", "offset")
ONLY_EVENT = "main"


@dataclass(frozen=True, kw_only=True)
class Loading:
    """How an excitation acts."""

    quantity: str = ACCELERATION
    """Of the supports; or `force`, on a story; or `displacement`, of a specimen; or `none`.

    Or `input`: any other, which only a user's simulator can take. Or `modes`: the event is a table of them.
    """
    unit: str | None = None
    """That of an `input`; empty if it has none."""
    story: int | None = None
    """That which a force pushes."""
    supports: tuple[str, ...] | None = None
    motions: Floats | None = None
    """(samples, supports), where their weights are inferred."""
    band_limited: bool = False
    run_in: float | None = None
    """For a periodic excitation, the seconds of it that the structure has felt before t = 0."""
    is_later: bool | None = None
    """True for a table of modes that follows the study's first, and so shows what has changed since."""


@dataclass(frozen=True)
class Excitation:
    """What drives a structure: evenly spaced values from t = 0. Of several supports, their mean."""

    values: Floats
    dt: float
    loading: Loading = Loading()
    """The values are in SI, unless this has a `unit`."""


@dataclass(frozen=True, kw_only=True)
class Setting:
    """A sensor's delay, gain or offset: a value, or a prior, or solved for in closed form."""

    value: float | None = None
    """For an offset that is solved for, the mean that has been taken out of the data."""
    prior: str | None = None
    """As `prior_text.read_prior` takes it."""
    solved: bool = False
    per_event: bool = False


@dataclass(frozen=True, kw_only=True)
class Channel:
    """Its sensor reads gain · response(t − delay) + offset."""

    name: str
    quantity: str
    """`displacement`, `drift` or `acceleration`; a specimen's `force`; a user's simulator's `response`; the
    `frequency` or `shape` of modes."""
    story: int
    """Counts from 1; 0 where it has no meaning."""
    unit: str
    scale: float
    """Residuals are divided by this before they are summed."""
    delay: Setting | None = None
    gain: Setting | None = None
    offset: Setting | None = None

    @property
    def settings(self) -> dict[str, Setting]:
        return {kind: setting for kind in SETTINGS if (setting := getattr(self, kind))}

    def parameter(self, kind: str) -> str:
        return f"{kind}_{self.name}"


@dataclass(frozen=True, kw_only=True)
class Filtering:
    """What the band-pass ran over: the window, with a margin on each side. Responses get the same."""

    times: Floats
    seen: Booleans
    """(times, channels); False in a gap."""
    first: int
    """The row at which the window starts."""
    mirrored: Booleans
    """For each channel, as `BandPass` has it."""


@dataclass(frozen=True, kw_only=True)
class Event:
    """One event as the models see it: in SI units, scaled, filtered and windowed."""

    ground: Floats
    """The excitation from t = 0; empty if there is none."""
    ground_dt: float
    times: Floats
    values: Floats
    """(times, channels); NaN in a gap."""
    channels: tuple[Channel, ...]
    notices: tuple[str, ...]
    """What the reader should know about the data, such as gaps."""
    label: str
    """A short mark for every table and figure made from these data, such as `stand-in`; mostly empty."""
    name: str | None = None
    """Its key under `events`."""
    loading: Loading | None = None
    """None for one ground acceleration, from rest and linear between its samples."""
    band_pass: Floats | None = None
    """The corners in Hz of the filter that `values` have been through."""
    filtering: Filtering | None = None
    """None where the filter ran over `times` alone, and mirrored no channel."""
    like: str | None = None
    """For an event that is held out, the fitted one whose values it takes for `per_event` parameters."""
    stated_errors: Floats | None = None
    """Of modes, which are the rows of `values`: the standard deviation of each frequency and of its shape."""

    @property
    def title(self) -> str:
        return self.name or ONLY_EVENT

    @property
    def excitation(self) -> Excitation:
        return Excitation(self.ground, self.ground_dt, self.loading or Loading())

    @property
    def is_of_modes(self) -> bool:
        return self.excitation.loading.quantity == MODES

    @property
    def has_ideal_sensors(self) -> bool:
        return self.band_pass is None and not any(channel.settings for channel in self.channels)


def notices_of(events: Iterable[Event]) -> list[str]:
    """Each once, and after the name of its event unless all have it."""
    events = list(events)
    everywhere = set.intersection(*(set(event.notices) for event in events)) if events else set()
    lines = (
        notice if notice in everywhere else f"Event {event.title}: {notice}"
        for event in events
        for notice in event.notices
    )
    return list(dict.fromkeys(lines))


def notices_in_short(events: Iterable[Event]) -> list[str]:
    """Those that differ only in their events, their file or their numbers are said once."""
    events, alike = list(events), dict[str, list[str]]()
    titles = "|".join(re.escape(each.title) for each in events)
    for notice in notices_of(events):
        own = re.sub(f"^((Event )?({titles})(, ({titles}))*: )+", "", notice)
        alike.setdefault(re.sub(r"^[^:]*\.\w+: |-?[0-9][0-9.,e+-]*", "", own), []).append(notice)
    return [
        first + f" Likewise in {len(others)} more, as the report's notes list." * bool(others)
        for first, *others in alike.values()
    ]


def weight_name(support: str) -> str:
    return f"weight_{support}"
