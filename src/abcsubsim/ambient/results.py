"""The modes of several records: their tables, and which frequencies moved."""

import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from abcsubsim.ambient.doubts import findings_about
from abcsubsim.ambient.identify import AmbientMode, Identification, identify
from abcsubsim.ambient.reading import AmbientRecord
from abcsubsim.arrays import Floats
from abcsubsim.inference.comparing.verdict import NO_FIT, NO_RIVAL
from abcsubsim.reporting.markup.cells import Cell
from abcsubsim.reporting.markup.files import write_text
from abcsubsim.reporting.markup.formatting import counted, listed, measured_text, probability_text
from abcsubsim.reporting.markup.tables import Table
from abcsubsim.store.layout import ANSWER
from abcsubsim.structures.pairing import assurance, matched

MODES, CHANGES = "modes.csv", "changes.csv"
_MOVED_ERRORS = 3


@dataclass(frozen=True)
class RecordModes:
    name: str
    record: AmbientRecord
    found: Identification
    warnings: list[str]
    notices: list[str]

    @classmethod
    def of(cls, name: str, record: AmbientRecord, band: tuple[float, float]) -> "RecordModes":
        found = identify(record.values, record.dt, band, record.orders)
        findings = list(findings_about(record, found, band))
        notices = [*record.notices, *(str(each) for each in findings if not each.is_warning)]
        return cls(name, record, found, [str(each) for each in findings if each.is_warning], notices)

    @cached_property
    def rows(self) -> Floats:
        """Each mode's frequency, and its shape in every channel. That of a dead one is NaN."""
        rows = np.full((len(self.found.modes), 1 + len(self.record.names)), np.nan)
        for row, mode in zip(rows, self.found.modes, strict=True):
            row[0], row[1:][self.record.live] = mode.frequency, mode.shape
        return rows

    @property
    def headline(self) -> str:
        if not (modes := self.found.modes):
            return "No mode was found."
        first = modes[0].frequency
        return (
            f"{counted(len(modes), 'mode')}; the first is at {first:.3g} Hz, a period of {1 / first:.3g} s."
        )

    @property
    def shown(self) -> Table:
        rows: list[list[Cell]] = [
            [
                str(number),
                _with_error(mode.frequency, mode.frequency_sd),
                f"{1 / mode.frequency:#.3g}",
                _with_error(100 * mode.damping_ratio, 100 * mode.damping_ratio_sd),
                probability_text(mode.probability),
            ]
            for number, mode in enumerate(self.found.modes, 1)
        ]
        note = "± is one standard deviation. The probability is that the mode is there at all."
        columns = ["Mode", "Frequency (Hz)", "Period (s)", "Damping (%)", "Probability"]
        return Table(caption=f"Modes of {self.name}", columns=columns, rows=rows, notes=[note])

    def write(self, folder: Path) -> None:
        own = ["frequency", "frequency_sd", "damping_ratio", "damping_ratio_sd", "probability"]
        shapes = [f"shape_{number}" for number in range(1, len(self.record.names) + 1)]
        rows = [
            [*(getattr(mode, name) for name in own), *row[1:], mode.shape_sd]
            for mode, row in zip(self.found.modes, self.rows.tolist(), strict=True)
        ]
        write_text(folder / MODES, Table(columns=[*own, *shapes, "shape_sd"], rows=rows).to_csv())
        write_answer([self], folder)


def write_answer(results: Sequence[RecordModes], folder: Path) -> None:
    verdict = NO_RIVAL if all(each.found.modes for each in results) else NO_FIT
    answer = {"verdict": verdict, "model": None, "warnings": said_once(results, "warnings")}
    write_text(folder / ANSWER, json.dumps(answer, indent=2) + "\n")


def said_once(results: Sequence[RecordModes], kind: str) -> list[str]:
    """Their `warnings` or `notices`, each after the names of its records unless all have it."""
    having: dict[str, list[str]] = {}
    for each in results:
        for sentence in getattr(each, kind):
            having.setdefault(sentence, []).append(each.name)
    return [f"{listed(names)}: " * (len(names) < len(results)) + text for text, names in having.items()]


class Change(NamedTuple):
    """Of a mode from the first record to a later one. NaN stands for what one of the two lacks."""

    record: str
    mode: int | None
    """Its number in the first record."""
    first_frequency: float
    frequency: float
    change: float = math.nan
    """As a share of the first frequency."""
    change_sd: float = math.nan
    moved: bool | None = None
    assurance: float = math.nan


def changes(results: Sequence[RecordModes]) -> Iterator[Change]:
    first, *later = results
    for other in later:
        # Shapes compare only over the same channels.
        width = first.rows.shape[1] if first.rows.shape[1] == other.rows.shape[1] else 1
        before, after = first.rows[:, :width], other.rows[:, :width]
        shared = ~np.isnan(np.vstack([before, after])).any(axis=0)
        before, after = before[:, shared], after[:, shared]
        partners = dict(matched(before, after))
        for index, mode in enumerate(first.found.modes):
            if (at := partners.get(index)) is None:
                yield Change(other.name, index + 1, mode.frequency, math.nan)
                continue
            alike = float(assurance(before[index, 1:], after[at, 1:])) if shared.sum() > 2 else math.nan
            yield _change(other.name, index + 1, mode, other.found.modes[at])._replace(assurance=alike)
        for at, mode in enumerate(other.found.modes):
            if at not in partners.values():
                yield Change(other.name, None, math.nan, mode.frequency)


def _change(name: str, number: int, before: AmbientMode, after: AmbientMode) -> Change:
    change = after.frequency / before.frequency - 1
    error = math.hypot(before.frequency_sd, after.frequency_sd) / before.frequency
    return Change(
        name, number, before.frequency, after.frequency, change, error, abs(change) > _MOVED_ERRORS * error
    )


def changes_headline(found: Sequence[Change], first: str) -> str:
    if all(each.moved is None for each in found):
        return f"No mode of {first} was found again."
    moved, lost = dict[str, list[str]](), dict[str, list[str]]()
    for each in found:
        if each.moved:
            moved.setdefault(each.record, []).append(f"mode {each.mode} by {100 * each.change:+.2g} %")
        elif math.isnan(each.frequency):
            lost.setdefault(each.record, []).append(f"mode {each.mode}")
    said = [f"From {first} to {name}, these moved: {listed(own)}." for name, own in moved.items()]
    if lost:
        where = "; ".join(f"{listed(own)} in {name}" for name, own in lost.items())
        said.append(f"Not found again: {where}. Such a mode is too weak there, or has changed greatly.")
    if not moved:
        which = "other frequency" if lost else "frequency"
        said.append(f"No {which} moved from {first} by more than {_MOVED_ERRORS} standard deviations.")
    return " ".join(said)


def changes_shown(found: Sequence[Change]) -> Table:
    rows: list[list[Cell]] = [
        [
            each.record,
            each.mode,
            *(
                None if math.isnan(hertz) else f"{hertz:#.4g}"
                for hertz in (each.first_frequency, each.frequency)
            ),
            None if each.moved is None else _with_error(100 * each.change, 100 * each.change_sd),
            each.moved,
        ]
        for each in found
    ]
    columns = ["Record", "Mode", "First (Hz)", "Now (Hz)", "Change (%)", "Moved"]
    note = "The weather moves all frequencies alike, often by a few per cent. A move alone is no damage."
    return Table(caption="Changes of frequency", columns=columns, rows=rows, notes=[note])


def _with_error(value: float, error: float) -> str:
    return f"{measured_text(value, error)} ± {measured_text(error, error)}"
