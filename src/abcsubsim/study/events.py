"""An event: one excitation, with the measurements that it caused."""

from dataclasses import dataclass

from abcsubsim.arrays import Floats


@dataclass(frozen=True)
class Excitation:
    """What drives a structure: evenly spaced values from t = 0, in SI."""

    values: Floats
    dt: float


@dataclass(frozen=True, kw_only=True)
class Channel:
    name: str
    quantity: str
    """`displacement`, `drift` or `acceleration`; `response` for an output of a user's simulator."""
    story: int
    """Counts from 1; 0 where it has no meaning."""
    unit: str
    scale: float
    """Residuals are divided by this before they are summed."""


@dataclass(frozen=True, kw_only=True)
class Event:
    """One event as the models see it: in SI units, scaled and windowed."""

    ground: Floats
    """Ground acceleration from t = 0."""
    ground_dt: float
    times: Floats
    values: Floats
    """(times, channels); NaN in a gap."""
    channels: tuple[Channel, ...]
    notices: tuple[str, ...]
    """What the reader should know about the data, such as gaps."""
    label: str
    """A short mark for every table and figure made from these data, such as `stand-in`; mostly empty."""

    @property
    def excitation(self) -> Excitation:
        return Excitation(self.ground, self.ground_dt)
