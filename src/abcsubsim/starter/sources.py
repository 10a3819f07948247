"""The series that `init` takes from the user's files."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from abcsubsim.errors import InputError
from abcsubsim.records import Record, Table, read_table
from abcsubsim.records.conversion import stated_quantity

_LEAST_SAMPLES = 50
_MOST_COLUMNS = 12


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


@dataclass(frozen=True, kw_only=True)
class Hints:
    column: int | str | None = None
    units: str | None = None
    dt: float | None = None


def read_series(
    grounds: Sequence[Path], responses: Sequence[Path], hints: Hints
) -> tuple[list[Series], list[Series]]:
    """Of several columns, the ground's is its strongest. A response's is that of the same name, or all.

    Of a file that holds both, the ground's is the first, and the others are responses.
    """
    shared = {path.resolve() for path in grounds} & {path.resolve() for path in responses}
    inputs = [_ground(read_table(path), path, hints, path.resolve() in shared) for path in grounds]
    outputs = []
    for path in responses:
        table = read_table(path)
        if taken := [each.record.channel for each in inputs if each.path.resolve() == path.resolve()]:
            columns = _every_response(table, but=taken)
        elif len(table.channels) == 1:
            columns = [None]
        elif hints.column is not None or inputs[0].column in table.names:
            columns = [hints.column or inputs[0].column]
        else:
            columns = _every_response(table)
        own_name = len(columns) > 1 or bool(taken)
        outputs += [_series(table, path, column, hints, gaps=True, own_name=own_name) for column in columns]
    return _named_apart(inputs), _named_apart(outputs)


def _ground(table: Table, path: Path, hints: Hints, holds_responses: bool) -> Series:
    numbers = _holding(table, "acceleration") or table.candidates("acceleration")
    column = hints.column if len(table.channels) > 1 else None
    if column is None and len(table.channels) > 1 and numbers:
        strongest = max(numbers, key=lambda number: np.nanstd(table.channels[number - 1].values))
        column = _choice(table, numbers[0] if holds_responses else strongest)
    return _series(table, path, column, hints, gaps=False, own_name=False)


def _every_response(table: Table, but: Sequence[int] = ()) -> list[int | str | None]:
    kinds = _holding(table, "acceleration"), _holding(table, "displacement"), table.candidates("acceleration")
    numbers = next(filter(None, ([each for each in kind if each not in but] for kind in kinds)), [])
    if but and not numbers:
        raise InputError(
            f"{table.path}: its record is also given as the ground. Give the structure's response."
        )
    if not 0 < len(numbers) <= _MOST_COLUMNS:
        raise InputError(f"{table.path}: choose the response with --column. The file has: {table.listing()}.")
    return [_choice(table, number) for number in numbers]


def _holding(table: Table, quantity: str) -> list[int]:
    return [number for number in table.candidates(quantity) if stated_quantity(table.channels[number - 1])]


def _choice(table: Table, number: int) -> int | str:
    name = table.names[number - 1]
    return name if name and table.names.count(name) == 1 else number


def _series(
    table: Table, path: Path, column: int | str | None, hints: Hints, *, gaps: bool, own_name: bool
) -> Series:
    keys = {key: str(value) for key, value in (("units", hints.units), ("dt", hints.dt)) if value}
    record = table.record(column, units=hints.units, dt=hints.dt, quantity=None, gaps=gaps)
    quantity = "displacement" if gaps and record.quantity == "displacement" else "acceleration"
    record = table.record(column, units=hints.units, dt=hints.dt, quantity=quantity, gaps=gaps)
    if np.count_nonzero(~np.isnan(record.values)) < _LEAST_SAMPLES or not np.nanstd(record.values):
        raise InputError(
            f"{path}: a spectrum needs {_LEAST_SAMPLES} values that are not all alike. Check the file."
        )
    is_drift = quantity == "displacement" and "drift" in record.name.lower()
    name = (record.name if own_name else "") or path.stem
    return Series(
        path=path,
        column=column,
        name="".join(each for each in name if each.isprintable()).strip()[:60] or "series",
        quantity="drift" if is_drift else quantity,
        record=record,
        keys=keys,
    )


def _named_apart(series: list[Series]) -> list[Series]:
    names = [each.name for each in series]
    return [
        replace(each, name=f"{each.name}_{number}") if names.count(each.name) > 1 else each
        for number, each in enumerate(series, 1)
    ]
