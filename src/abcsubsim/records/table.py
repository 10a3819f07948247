"""All the channels of one file, and the step from a channel to a record."""

import difflib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.records.channel import Channel
from abcsubsim.records.conversion import settle_units, stated_quantity
from abcsubsim.records.files.limits import MAX_MAGNITUDE, MAX_SAMPLES, check_size
from abcsubsim.records.files.refusal import Refusal, naming, quoted
from abcsubsim.records.record import Record
from abcsubsim.records.timing import Grid, settle_grid
from abcsubsim.records.units import EXAMPLES

_LISTED = 12
_GAP_MARKERS = (999, 9999, 99999, 999999, 999.9, 9999.9, 999.99, 9999.99, 32767, 32768)


@dataclass(frozen=True, eq=False)
class Table:
    """A file of any format. `record` picks a channel, so one reading serves every channel of a study."""

    path: Path
    format: str
    channels: tuple[Channel, ...]
    """In file order. The time column is not a channel."""
    notices: tuple[str, ...] = ()
    label: str = ""

    @property
    def names(self) -> list[str]:
        return [channel.name for channel in self.channels]

    def record(
        self,
        channel: int | str | None = None,
        *,
        units: str | None = None,
        dt: float | None = None,
        quantity: str | None = "acceleration",
        gaps: bool = False,
    ) -> Record:
        """One channel in SI units, on an even time grid. Raises InputError.

        channel: a number, from 1 and not counting the time column, or a name in any letter case (`drift_1`
            matches `Drift_1 (m)`). None takes the only channel, or the only one that can hold `quantity`.
        units, dt: needed if the file does not say, and refused if it says otherwise.
        quantity: acceleration, velocity, displacement, drift or force; a channel of another is refused.
            None takes any: known units become SI, and others, or none, are left as they are.
        gaps: turn empty cells and missing rows into NaN, with a notice. Otherwise they are refused.
        """
        wanted = "displacement" if quantity == "drift" else quantity
        with naming(self.path, "row" if self.format == "Excel workbook" else "line"):
            if wanted is not None and wanted not in EXAMPLES:
                raise Refusal(f"{quoted(quantity)} is not a quantity. Give drift, {', '.join(EXAMPLES)}.")
            index = self._only(wanted) if channel is None else self._find(channel)
            return self._record(index, units, dt, wanted, gaps)

    def candidates(self, quantity: str | None) -> list[int]:
        """The numbers of the channels that may hold this quantity."""
        return [
            number
            for number, channel in enumerate(self.channels, 1)
            if (quantity is None or stated_quantity(channel) in (None, quantity))
            and not (channel.fault and np.isnan(channel.values).all())
        ]

    def listing(self) -> str:
        entries = [f"{k} {quoted(name)}" if name else str(k) for k, name in enumerate(self.names, 1)]
        return ", ".join(entries[:_LISTED]) + (", …" if len(entries) > _LISTED else "")

    def _record(
        self, index: int, units: str | None, dt: float | None, wanted: str | None, gaps: bool
    ) -> Record:
        channel = self.channels[index]
        subject = self._subject(index)
        _check_values(channel, subject)
        conversion = settle_units(channel, subject, units, wanted)
        grid = settle_grid(channel, dt, fast=wanted is not None)
        if not gaps:
            _refuse_gaps(channel, subject, grid)
        values = np.full(grid.positions[-1] + 1, np.nan)
        values[grid.positions] = channel.values * conversion.factor
        notices = (*channel.notices, *_gap_notice(values, subject, grid))
        return Record(
            values=values,
            dt=grid.dt,
            start=grid.start,
            quantity=conversion.quantity,
            unit=conversion.unit,
            format=self.format,
            description=channel.description,
            notices=self.notices + tuple(f"{self.path}: {notice}" for notice in notices),
            label=self.label,
            channel=index + 1,
            name=channel.name,
            timed=grid.timed,
        )

    def _subject(self, index: int) -> str:
        if name := self.channels[index].name:
            return f"channel {quoted(name)}"
        return f"channel {index + 1}" if len(self.channels) > 1 else "the record"

    def _only(self, quantity: str | None) -> int:
        numbers = self.candidates(quantity)
        if len(numbers) > 1:
            raise Refusal(f"the file has {len(self.channels)} channels. Choose one of: {self.listing()}.")
        return numbers[0] - 1 if numbers else 0

    def _find(self, channel: int | str) -> int:
        if isinstance(channel, str):
            return self._find_name(channel)
        if not 1 <= channel <= len(self.channels):
            note = " The time column is not counted." if self.channels[0].time else ""
            raise Refusal(f"there is no channel {channel}. Choose one of: {self.listing()}.{note}")
        return channel - 1

    def _find_name(self, name: str) -> int:
        for spell in (str, _folded):
            matches = [k for k, c in enumerate(self.channels) if spell(name) in map(spell, _spellings(c))]
            if len(matches) == 1:
                return matches[0]
            if matches:
                numbers = " and ".join(str(k + 1) for k in matches[:_LISTED])
                raise Refusal(f"channels {numbers} are all named {quoted(name)}. Choose one by its number.")
        close = difflib.get_close_matches(name[:100], self.names, n=1)
        hint = f" Did you mean {quoted(close[0])}?" if close else ""
        raise Refusal(f"there is no column or channel {quoted(name)}.{hint} The file has: {self.listing()}.")


def _spellings(channel: Channel) -> list[str]:
    return [channel.name, f"{channel.name} ({channel.unit})", f"{channel.name} [{channel.unit}]"]


def _folded(name: str) -> str:
    return "".join(name.casefold().replace("_", " ").split())


def _check_values(channel: Channel, subject: str) -> None:
    if channel.fault:
        raise channel.fault
    check_size(len(channel.values), MAX_SAMPLES, "samples")
    for column in filter(None, (channel, channel.time)):
        if (huge := np.flatnonzero(np.abs(column.values) > MAX_MAGNITUDE)).size:
            problem = f"{column.values[huge[0]]:g} cannot be a measured value."
            raise Refusal(f"{problem} Correct it, or leave the cell empty for a gap.", column.line(huge[0]))
    _refuse_markers(channel)
    if np.count_nonzero(~np.isnan(channel.values)) < 2:
        raise Refusal(f"{subject} has fewer than two values. Check that this is the right file and channel.")


def _refuse_markers(channel: Channel) -> None:
    marked = np.isin(np.abs(channel.values), _GAP_MARKERS)
    others = np.abs(channel.values[~marked & ~np.isnan(channel.values)])
    first = int(marked.argmax()) if marked.any() else None
    if first is not None and others.size and abs(channel.values[first]) > 5 * others.max() > 0:
        problem = f"{channel.values[first]:g} looks like a logger's mark for a missing value."
        raise Refusal(f"{problem} Leave such cells empty, or write NaN.", channel.line(first))


def _refuse_gaps(channel: Channel, subject: str, grid: Grid) -> None:
    cure = "This record cannot have gaps: fill them in."
    if (empty := np.flatnonzero(np.isnan(channel.values))).size:
        raise Refusal(f"{subject} has no value at sample {empty[0] + 1}. {cure}", channel.line(empty[0]))
    if (jumps := np.flatnonzero(np.diff(grid.positions) > 1)).size:
        before, after = grid.start + grid.dt * grid.positions[jumps[0] : jumps[0] + 2]
        problem = (
            f"the time column is uneven: it jumps from {before:g} to {after:g} s, at a step of {grid.dt:g} s."
        )
        raise Refusal(f"{problem} {cure}", channel.line(jumps[0] + 1))


def _gap_notice(values: Floats, subject: str, grid: Grid) -> list[str]:
    gaps = np.flatnonzero(np.isnan(values))
    if not gaps.size:
        return []
    first = grid.start + grid.dt * gaps[0]
    return [
        f"{subject} has gaps, which are left out: {gaps.size} of {values.size} samples, from {first:g} s."
    ]
