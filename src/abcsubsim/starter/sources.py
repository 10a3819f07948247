"""The series that `init` takes from the user's files."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from abcsubsim.errors import InputError
from abcsubsim.records import Record, Table, read_table
from abcsubsim.records.conversion import stated_unit
from abcsubsim.records.files.refusal import Refusal
from abcsubsim.records.timing import settle_grid
from abcsubsim.starter.columns import ground_column, named_floor, response_columns
from abcsubsim.study.keys.data import TABLE_OPTIONS
from abcsubsim.study.limits import MAX_STORIES
from abcsubsim.study.reading.observations import set_beside
from abcsubsim.study.signals.derivatives import as_acceleration

LEAST_SAMPLES = 50


@dataclass(frozen=True, kw_only=True)
class Series:
    path: Path
    column: int | str | None
    """None if the file has no other that fits."""
    name: str
    quantity: str
    record: Record
    keys: dict[str, str]
    """What the file does not state, and the user did."""
    recorded: Record | None = None
    """The velocity or the displacement from which an acceleration was made."""
    is_absolute: bool = False
    """Whether the ground's displacement was taken from this one."""


@dataclass(frozen=True, kw_only=True)
class Hints:
    column: int | str | None = None
    units: str | None = None
    dt: float | None = None
    response_columns: tuple[int | str, ...] = ()
    sheet: str | None = None
    layout: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    stories: int | None = None
    floors: tuple[int, ...] = ()

    @property
    def reading(self) -> dict[str, str]:
        return {key: value for key in TABLE_OPTIONS if (value := getattr(self, key))}


@dataclass(frozen=True)
class _Pick:
    table: Table
    column: int | str | None
    is_ground: bool
    own_name: bool = False

    @property
    def number(self) -> int:
        return self.table.column(self.column).number


def read_events(
    grounds: Sequence[Path], responses: Sequence[Path], hints: Hints
) -> list[tuple[list[Series], list[Series]]]:
    """Several grounds are supports; or earthquakes, if the responses then fit the floors that are given."""
    tables = _tables([*grounds, *responses], hints)
    whole = read_series(grounds, responses, hints, tables)
    if len(grounds) < 2 or len(responses) % len(grounds) or len(hints.floors) in (0, len(whole[1])):
        return [whole]
    size = len(responses) // len(grounds)
    return [
        read_series([each], responses[at * size : (at + 1) * size], hints, tables)
        for at, each in enumerate(grounds)
    ]


def placed(names: Sequence[str], hints: Hints) -> tuple[Sequence[int], int]:
    """The floor of each of these sensors, and the number of stories."""
    floors: Sequence[int] = hints.floors or range(1, len(names) + 1)
    if not hints.floors and names and hints.stories not in (None, len(names)):
        floors = [hints.stories or 0 if each == math.inf else int(each) for each in map(named_floor, names)]
        if not all(floors):
            raise InputError(f"it is not known on which floors {', '.join(names)} are. Give their --floors")
    stories = hints.stories or max(floors, default=0)
    if names and len(floors) != len(names):
        raise InputError(
            f"--floors lists {len(floors)}, for the sensors {', '.join(names)}. Give one floor each"
        )
    for floor in (floor for floor in floors if not 1 <= floor <= min(stories, MAX_STORIES)):
        raise InputError(
            f"floor {floor} does not exist. Give floors from 1, the lowest, to {min(stories, MAX_STORIES)}"
        )
    return floors, stories


def _tables(paths: Sequence[Path], hints: Hints) -> dict[Path, Table]:
    return {path: read_table(path, **hints.reading) for path in dict.fromkeys(paths)}


def read_series(
    grounds: Sequence[Path], responses: Sequence[Path], hints: Hints, tables: dict[Path, Table] | None = None
) -> tuple[list[Series], list[Series]]:
    tables = tables or _tables([*grounds, *responses], hints)
    shared = {path.resolve() for path in grounds} & {path.resolve() for path in responses}
    inputs = [
        _Pick(tables[path], ground_column(tables[path], hints.column, path.resolve() in shared), True)
        for path in grounds
    ]
    outputs, of_ground = [], inputs[0].column if inputs else None
    for path in responses:
        taken = [each.number for each in inputs if each.table.path.resolve() == path.resolve()]
        named = hints.response_columns if len(tables[path].channels) > 1 else ()
        columns = named or response_columns(tables[path], hints.column, of_ground, taken)
        outputs += [_Pick(tables[path], each, False, len(columns) > 1 or bool(taken)) for each in columns]
        if any(each.number in taken for each in outputs[-len(columns) :]):
            raise InputError(
                f"{path}: its record is also given as the ground. Give the structure's response."
            )
    picks = [*inputs, *outputs]
    lacking = [_lacking(pick) for pick in picks]
    # What no file lacks is held against all of them.
    spare = {"units", "dt"}.difference(*lacking)
    series = [_series(pick, hints, lacks | spare) for pick, lacks in zip(picks, lacking, strict=True)]
    shaking, moved = series[: len(inputs)], series[len(inputs) :]
    if len({each.recorded and each.recorded.quantity for each in shaking}) > 1:
        raise InputError("the ground's records are of different quantities. Give all as one")
    return _named_apart(shaking), _named_apart([_relative(each, shaking) for each in moved])


def _relative(series: Series, grounds: Sequence[Series]) -> Series:
    """A floor's displacement includes the ground's if it follows that at the lowest frequencies."""
    beneath = [
        each.recorded for each in grounds if each.recorded and each.recorded.quantity == "displacement"
    ]
    if series.quantity != "displacement" or not beneath:
        return series
    times = set_beside(series.record, beneath[0]).times
    ground = np.mean([np.interp(times, each.times, each.values) for each in beneath], axis=0)
    slow, own = (
        np.fft.rfft(np.nan_to_num(each - np.nanmean(each))) for each in (ground, series.record.values)
    )
    lowest = np.searchsorted(powers := np.cumsum(np.abs(slow) ** 2), 0.3 * powers[-1]) + 1
    if np.vdot(slow[:lowest], own[:lowest]).real <= 0.5 * powers[lowest - 1]:
        return series
    return replace(
        series, record=replace(series.record, values=series.record.values - ground), is_absolute=True
    )


def _lacking(pick: _Pick) -> set[str]:
    channel = pick.table.channels[pick.number - 1]
    lacks = set() if stated_unit(channel) else {"units"}
    try:
        settle_grid(channel, None, fast=True)
    except Refusal:
        lacks.add("dt")
    return lacks


def _series(pick: _Pick, hints: Hints, wanted: set[str]) -> Series:
    table, path, gaps = pick.table, pick.table.path, not pick.is_ground
    given = {
        key: value for key in ("units", "dt") if key in wanted and (value := getattr(hints, key)) is not None
    }
    record = table.record(pick.column, quantity=None, gaps=gaps, **given)
    quantity = "displacement" if gaps and record.quantity == "displacement" else "acceleration"
    recorded = None
    if record.quantity in {"velocity", "displacement"} - {quantity}:
        recorded = table.record(pick.column, quantity=record.quantity, **given)
    record = (
        as_acceleration(recorded)
        if recorded
        else table.record(pick.column, quantity=quantity, gaps=gaps, **given)
    )
    if np.count_nonzero(~np.isnan(record.values)) < LEAST_SAMPLES or not np.nanstd(record.values):
        raise InputError(
            f"{path}: a spectrum needs {LEAST_SAMPLES} values that are not all alike. Check the file."
        )
    is_drift = quantity == "displacement" and "drift" in record.name.lower()
    name = (record.name if pick.own_name else "") or path.stem
    return Series(
        path=path,
        column=pick.column,
        name="".join(each for each in name if each.isprintable()).strip()[:60] or "series",
        quantity="drift" if is_drift else quantity,
        record=record,
        recorded=recorded,
        keys={key: str(value) for key, value in given.items()} | hints.reading,
    )


def _named_apart(series: list[Series]) -> list[Series]:
    names = [each.name for each in series]
    return [
        replace(each, name=f"{each.name}_{number}") if names.count(each.name) > 1 else each
        for number, each in enumerate(series, 1)
    ]
