"""What every reader returns: the channels as the file gives them, before units and times are settled."""

from dataclasses import dataclass

from abcsubsim.arrays import Floats, Integers
from abcsubsim.records.files.refusal import Refusal


@dataclass(frozen=True, eq=False)
class Channel:
    values: Floats
    """In the file's units, with NaN for an empty cell."""
    name: str = ""
    unit: str = ""
    """As the file spells it. Empty if it does not say."""
    dt: float | None = None
    """The step that a header states, in seconds."""
    description: str = ""
    time: "Channel | None" = None
    lines: Integers | None = None
    """The line of each value, for messages."""
    fault: Refusal | None = None
    """Raised when the channel is used: a column of remarks does not spoil the others."""
    notices: tuple[str, ...] = ()

    def line(self, index: int) -> int | None:
        return None if self.lines is None else int(self.lines[index])


@dataclass(frozen=True)
class Contents:
    channels: list[Channel]
    notices: tuple[str, ...] = ()
    label: str = ""
