"""A table of modes, ours or typed from another tool, as an event."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.errors import InputError
from abcsubsim.records import read_columns
from abcsubsim.study.events import MODES, Channel, Event, Loading
from abcsubsim.study.keys.data import TABLE_OPTIONS
from abcsubsim.study.keys.study import StudySpec

FREQUENCY, SHAPE = "frequency", "shape"
_USUAL_FREQUENCY_ERROR, _USUAL_SHAPE_ERROR = 0.005, 0.02
_HERTZ = {"": 1.0, "hz": 1.0, "1/s": 1.0, "rad/s": 0.5 / np.pi}
_NOT_NEEDED = re.compile(r"(damping|period).*|modes?(_(no\.?|number|#))?")


@dataclass(frozen=True)
class ModeTable:
    rows: Floats
    """Each a frequency in Hz, the lowest first, and then a shape. A dead sensor's column is NaN."""
    errors: Floats
    """(modes, 2), as `Event.stated_errors`."""
    notices: tuple[str, ...]

    @property
    def sensors(self) -> int:
        return self.rows.shape[1] - 1


def read_mode_table(path: Path, **options: str | None) -> ModeTable:
    table, columns, units, unread = read_columns(path, **options), {}, {}, []
    for channel in table.channels:
        name = re.sub("^shape(?=[0-9])", "shape_", "_".join(channel.name.lower().split()))
        if not re.fullmatch("frequency(_sd)?|probability|shape_(sd|[0-9]{1,4})", name):
            unread += [] if _NOT_NEEDED.fullmatch(name) else [channel.name]
            continue
        if channel.fault and channel.varies:
            raise InputError(f"{path}: the column {name} must hold numbers. Correct it")
        if name.startswith(FREQUENCY) and channel.unit.lower() not in _HERTZ:
            raise InputError(f"{path}: {name} is in {channel.unit}. Give it in Hz")
        if name in columns:
            raise InputError(f"{path}: two columns are named {name}. Remove one")
        columns[name], units[name] = channel.values, channel.unit
    if FREQUENCY not in columns:
        raise InputError(f"{path} has no column named `frequency`. Its columns are: {table.listing()}")
    names = [f"{SHAPE}_{at}" for at in range(1, sum(name[-1].isdigit() for name in columns) + 1)]
    for name in (name for name in names if name not in columns):
        raise InputError(
            f"{path} has no column {name}. Number the shape's columns from 1, whatever their floors"
        )
    for name in columns.keys() & {FREQUENCY, "frequency_sd"}:
        columns[name] = columns[name] * _HERTZ[(units[name] or units[FREQUENCY]).lower()]
    for name in (*names, "shape_sd") if names else ():
        if units.get(name) and units[name] != units[names[0]]:
            raise InputError(f"{path}: {name} is in {units[name]}, but {names[0]} is not. Give them one unit")
    if len({len(each) for each in columns.values()}) > 1:
        raise InputError(f"{path}: its columns are of unequal length. Give every mode a whole row")
    rows = np.column_stack([columns[name] for name in (FREQUENCY, *names)])
    _require_whole(path, rows)
    errors, notices = _errors(path, rows, columns)
    probabilities = columns.get("probability", np.ones(len(rows)))
    if (probabilities > 1).any():
        raise InputError(f"{path}: a probability is above 1. Give it from 0 to 1, and not in per cent")
    kept = ~(probabilities < 0.5)
    if not kept.any():
        raise InputError(f"{path}: no mode has a probability of 0.5 or more. Give other modes")
    notices += [f"{path.name}: modes whose probability is below 0.5 are left out."] * (not kept.all())
    if unread:
        notices.append(
            f"{path.name}: {', '.join(unread)} is not read. A shape's columns are shape_1, shape_2 and so on."
        )
    order = np.argsort(rows[kept, 0])
    return ModeTable(rows[kept][order], errors[kept][order], (*table.notices, *notices))


def _require_whole(path: Path, rows: Floats) -> None:
    seen = ~np.isnan(rows[:, 1:])
    for number, (row, own) in enumerate(zip(rows, seen, strict=True), 1):
        if not 0 < row[0] < np.inf:
            raise InputError(f"{path}: mode {number} has no frequency above 0. Give one, or delete its row")
        if (own != seen.any(axis=0)).any():
            raise InputError(
                f"{path}: the shapes are of unequal length: mode {number} has {own.sum()} values, of "
                f"{seen.any(axis=0).sum()}. Fill them in, or delete that row or column"
            )
        if own.any() and not 0 < np.abs(row[1:][own]).max() < np.inf:
            raise InputError(f"{path}: the shape of mode {number} is 0 or infinite. Correct it")


def _errors(path: Path, rows: Floats, columns: dict[str, Floats]) -> tuple[Floats, list[str]]:
    largest = np.abs(np.nan_to_num(rows[:, 1:])).max(axis=1, initial=0)
    usual = {"frequency_sd": _USUAL_FREQUENCY_ERROR * rows[:, 0], "shape_sd": _USUAL_SHAPE_ERROR * largest}
    stated = np.column_stack([columns.get(name, np.full(len(rows), np.nan)) for name in usual])
    if (stated < 0).any() or np.isinf(stated).any():
        raise InputError(f"{path}: a standard deviation is negative or infinite. Correct it")
    words = [
        f"{100 * _USUAL_FREQUENCY_ERROR:g} % of each frequency",
        f"{100 * _USUAL_SHAPE_ERROR:g} % of each shape",
    ]
    lacking = np.isnan(stated[:, 0]).any(), np.isnan(stated[:, 1]).any() and largest.any()
    taken = [f"{name} as {text}" for name, text, lacks in zip(usual, words, lacking, strict=True) if lacks]
    notices = [f"The modes lack stated errors, so the study takes {' and '.join(taken)}."] * bool(taken)
    return np.where(np.isnan(stated), np.column_stack([*usual.values()]), stated), notices


def floors_of(table: ModeTable, given: Sequence[int] | None, stories: int) -> Sequence[int]:
    """`stories` is 0 if it is not known. Raises InputError."""
    if given and table.sensors and len(given) != table.sensors:
        raise InputError(
            f"{len(given)} floors are given, but the shapes have {table.sensors} values. Give one each"
        )
    if not given and table.sensors and stories not in (0, table.sensors):
        raise InputError(
            f"the shapes have {table.sensors} values, for {stories} stories. Give the floor of each"
        )
    return given if given and table.sensors else range(1, table.sensors + 1)


def read_modes(study: StudySpec, name: str) -> Event:
    spec, key, source = study.all_events[name].modes, (*study.event_key(name), "modes"), study.source
    assert spec
    with source.at(*key, "file"):
        table = read_mode_table(
            source.resolve(spec.file), **{each: getattr(spec, each) for each in TABLE_OPTIONS}
        )
    with source.at(*key, "floors"):
        floors = floors_of(
            table, spec.floors, len(study.masses) * any(each.law for each in study.models.values())
        )
    live = ~np.isnan(table.rows[0])
    shapes = (Channel(name=f"floor {at}", quantity=SHAPE, story=at, unit="", scale=1.0) for at in floors)
    channels = (Channel(name=FREQUENCY, quantity=FREQUENCY, story=0, unit="Hz", scale=1.0), *shapes)
    return Event(
        ground=np.empty(0),
        ground_dt=np.nan,
        times=np.arange(1.0, len(table.rows) + 1),
        values=np.ascontiguousarray(table.rows[:, live]),
        channels=tuple(each for each, own in zip(channels, live, strict=True) if own),
        notices=(*study.notices, *table.notices),
        label="",
        name=name if study.events else None,
        loading=Loading(quantity=MODES, is_later=name != next(iter(study.all_events)) or None),
        stated_errors=table.errors,
    )
