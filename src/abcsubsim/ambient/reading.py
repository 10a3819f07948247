"""An ambient record: the channels of one file, on one clock."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from abcsubsim.arrays import Booleans, Floats
from abcsubsim.errors import InputError
from abcsubsim.records import Record, Table

_LEAST_SAMPLES, _MOST_CHANNELS = 500, 64
_ORDERS = {"displacement": 0, "velocity": 1, "acceleration": 2}


@dataclass(frozen=True, kw_only=True)
class AmbientRecord:
    path: Path
    names: list[str]
    live: Booleans
    """The channels that ever change."""
    values: Floats
    """(samples, live channels)"""
    dt: float
    orders: list[int] | None
    """How often each of those is differentiated from a displacement. None unless all say."""
    notices: list[str]

    @property
    def live_names(self) -> list[str]:
        return [name for name, live in zip(self.names, self.live, strict=True) if live]


def ambient_record(
    table: Table,
    columns: Sequence[int | str] = (),
    units: str | None = None,
    dt: float | None = None,
    quantity: str | None = None,
) -> AmbientRecord:
    """Without `columns`, all the longest channels. A matrix's name stands for all of its columns."""
    chosen = [each for column in columns for each in _expanded(table, column)] or _longest(table)
    if len(chosen) > _MOST_CHANNELS:
        raise InputError(
            f"{table.path} has {len(chosen)} channels, past the limit of {_MOST_CHANNELS}. Give --column"
        )
    records = [table.record(each, units=units, dt=dt, quantity=quantity) for each in chosen]
    _require_one_clock(table.path, records)
    live = np.array([np.ptp(each.values) > 0 for each in records])
    if not live.any():
        raise InputError(f"{table.path}: no channel ever changes. Check the file, and --column")
    moving = [each for each, own in zip(records, live, strict=True) if own]
    orders = [_ORDERS[each.quantity] for each in moving if each.quantity in _ORDERS and each.unit]
    dead = (
        f"{table.path}: {_name(each)} never changes, so it is left out, and its shapes are empty."
        for each, own in zip(records, live, strict=True)
        if not own
    )
    return AmbientRecord(
        path=table.path,
        names=[*map(_name, records)],
        live=live,
        values=np.column_stack([each.values for each in moving]),
        dt=records[0].dt,
        orders=orders if len(orders) == len(moving) else None,
        notices=list(dict.fromkeys([*(notice for each in records for notice in each.notices), *dead])),
    )


def _name(record: Record) -> str:
    return record.name or f"channel {record.channel}"


def _expanded(table: Table, column: int | str) -> Sequence[int | str]:
    if isinstance(column, int) or column in table.names:
        return [column]
    return [name for name in table.names if re.fullmatch(f"{re.escape(column)}_[0-9]+", name)] or [column]


def _longest(table: Table) -> Sequence[int | str]:
    """Beside a record, shorter arrays are its settings."""
    lengths = {number: len(table.channels[number - 1].values) for number in table.candidates(None)}
    return [number for number, length in lengths.items() if length == max(lengths.values())] or [1]


def _require_one_clock(path: Path, records: Sequence[Record]) -> None:
    first = records[0]
    for place, each in enumerate(records):
        if each.channel in (other.channel for other in records[:place]):
            raise InputError(f"{path}: {_name(each)} is chosen twice. Give each --column once")
        drift = abs(each.start - first.start) + abs(each.dt - first.dt) * len(first.values)
        if len(each.values) != len(first.values) or drift > 0.5 * first.dt:
            raise InputError(
                f"{path}: {_name(each)} is not sampled at the same times as {_name(first)}. Choose channels "
                "that are, with --column"
            )
    if len(first.values) < _LEAST_SAMPLES:
        raise InputError(
            f"{path} has {len(first.values)} samples, which is too short: modes need {_LEAST_SAMPLES} or "
            "more. Record for 1,000 periods of the lowest mode, if you can"
        )
