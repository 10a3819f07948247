"""Which columns of a file hold a test's displacement and force, and in which units."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.cyclic.screening.rows import Spans
from abcsubsim.errors import InputError
from abcsubsim.records import Column, Table, read_columns
from abcsubsim.records.channel import Channel
from abcsubsim.records.conversion import check_hints, likely_quantity, stated_unit
from abcsubsim.records.files.refusal import naming
from abcsubsim.records.units import is_bookkeeping, parse_unit, time_unit

ROLES = ("displacement", "force")
_RATIO = "a ratio"
_QUANTITIES = (("displacement", "strain", "an angle", _RATIO), ("force", "stress", "moment"))
_SHOWN = {"an angle": "rotation", _RATIO: "drift ratio"}
_WORDS = (
    r"disp|deform|deflec|drift|elong|slip|stroke|strain|rotat|curvat|lvdt|^(eps|delta|[deux]$|e_)",
    r"force|load|shear|stress|moment|^(sig|[fpv]$)",
)


@dataclass(frozen=True)
class Choices:
    """What the command line says about a test's file."""

    displacement: str | None = None
    force: str | None = None
    units: tuple[str, str] | None = None
    sheet: str | None = None
    layout: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    rows: Spans = ()
    is_one_of_several: bool = False
    """Then a file that holds a column is first looked for beside this test's own."""


def parse_units(text: str) -> tuple[str, str]:
    """`mm,kN`, in either order. One of the two may be empty."""
    units = [each.strip() for each in text.split(",")]
    if len(units) != 2:
        raise InputError(f"--units takes the displacement's and the force's, such as mm,kN, not {text!r}")
    roles = [_role_of_unit(unit) for unit in units]
    if roles[0] == 1 or roles[1] == 0:
        units, roles = units[::-1], roles[::-1]
    for role, unit in enumerate(units):
        if unit and roles[role] != role:
            raise InputError(
                f"--units: {unit!r} is not a known unit of {ROLES[role]}. Correct it, or leave out --units "
                "to work in the file's own"
            )
    return units[0], units[1]


@dataclass(frozen=True)
class _Pick:
    table: Table
    number: int

    @property
    def channel(self) -> Channel:
        return self.table.channels[self.number - 1]


def find_columns(file: Path, choices: Choices) -> tuple[list[Column], bool]:
    """The displacement and the force, and whether nothing but their order tells the two apart."""
    if file.is_dir():
        return _columns_in_folder(file, choices)
    table = _read(file, choices)
    given = (choices.displacement, choices.force)
    found = [None if each is None else _chosen(table, each, role, choices) for role, each in enumerate(given)]
    own = {pick.number for pick in found if pick and pick.table is table}
    free = [number for number in table.candidates(None) if number not in own]
    for role in (0, 1):
        if found[role] is None and len(fitting := _fitting(table, free, role)) == 1:
            found[role] = _Pick(table, fitting[0])
            free.remove(fitting[0])
    missing = [role for role in (0, 1) if found[role] is None]
    unknown = [number for number in free if _may_be_either(table, number)]
    if missing == [0] and not unknown:
        unknown = [number for number in free if _quantity(table, number) == _RATIO]
    if missing and len(unknown) == len(missing) and not any(_fitting(table, free, role) for role in missing):
        for role, number in zip(missing, unknown, strict=True):
            found[role] = _Pick(table, number)
    if not (found[0] and found[1]):
        for number, channel in enumerate(table.channels, 1):
            role_held = _role_of(table, number)
            if channel.fault and role_held in missing and not _fitting(table, free, role_held):
                table.column(number)  # Raises what is wrong with its cells.
        raise InputError(f"{file}: {_why_not_found(table, [ROLES[role] for role in missing])}")
    picks = [found[0], found[1]]
    columns = [_column(pick, table) for pick in picks]
    if np.array_equal(columns[0].values, columns[1].values, equal_nan=True):
        raise InputError(f"{file}: the displacement and the force are the same column. Name two")
    for role, (pick, column) in enumerate(zip(picks, columns, strict=True)):
        if _role_of_unit(column.unit) == 1 - role and column.quantity != _RATIO:
            raise InputError(
                f"{file}: {named(column)} is in {column.unit}, so it is no {ROLES[role]}. "
                "The columns are swapped: exchange --displacement and --force"
            )
        unit = parse_unit(choices.units[role]) if choices.units else None
        if choices.units and unit and not parse_unit(column.unit):
            with naming(pick.table.path):
                check_hints(pick.channel, named(column), choices.units[role], unit.quantity)
    if picks[0].table is picks[1].table:
        _require_simultaneous(file, [pick.channel for pick in picks])
        columns = _paired(columns)
    return columns, len(missing) == 2


def displacement_column(table: Table) -> int | None:
    """Its number, if the units and the names leave no doubt."""
    fitting = _fitting(table, table.candidates(None), 0)
    return fitting[0] if len(fitting) == 1 else None


def _columns_in_folder(folder: Path, choices: Choices) -> tuple[list[Column], bool]:
    """A file for each, as quoFEM keeps a test."""
    files = sorted(each for each in folder.iterdir() if each.is_file() and not each.name.startswith("."))
    first, second = (folder / each if each else None for each in (choices.displacement, choices.force))
    rest = [each for each in files if each not in (first, second)]
    files = [first, second] if first and second else [*filter(None, [first]), *rest, *filter(None, [second])]
    if len(files) != 2:
        raise InputError(
            f"{folder} is a folder of {len(files)} files. Give a test's file; or a folder of two, one with "
            "the displacement and one with the force; or name those two with --displacement and --force"
        )
    columns, _ = find_columns(files[0], replace(choices, displacement=None, force=str(files[1].absolute())))
    columns[0] = replace(columns[0], name=columns[0].name or files[0].name)
    return columns, not (choices.displacement or choices.force)


def _read(file: Path, choices: Choices) -> Table:
    return read_columns(
        file, sheet=choices.sheet, layout=choices.layout, decimal=choices.decimal, encoding=choices.encoding
    )


def _chosen(table: Table, choice: str, role: int, choices: Choices) -> _Pick:
    if choice in table.names:
        return _Pick(table, table.column(choice, raw=True).number)
    places = [Path(choice), table.path.parent / choice][:: -1 if choices.is_one_of_several else 1]
    if choice.isdecimal() or not (file := next(filter(Path.is_file, places), None)):
        return _Pick(table, table.column(int(choice) if choice.isdecimal() else choice, raw=True).number)
    other = _read(file, choices)
    numbers = other.candidates(None) or [1]
    numbers = numbers if len(numbers) == 1 else _fitting(other, numbers, role)
    if len(numbers) != 1:
        raise InputError(
            f"{choice}: it is not clear which column holds the {ROLES[role]}. Head just one `{ROLES[role]}`, "
            f"or save it alone. The file has: {other.listing()}"
        )
    return _Pick(other, numbers[0])


def _column(pick: _Pick, main: Table) -> Column:
    column = pick.table.column(pick.number, raw=True)
    return column if pick.table is main else replace(column, name=column.name or pick.table.path.name)


def _require_simultaneous(file: Path, channels: list[Channel]) -> None:
    """Values are paired by their row, and a lag between them would pass for hysteresis."""
    count = min(len(channel.values) for channel in channels)
    one, other = (_times(channel, count) for channel in channels)
    if one is None or other is None or channels[0].time is channels[1].time is not None:
        return
    with np.errstate(all="ignore"):
        lag, step = np.nanmax(np.abs(one - other)), np.nanmedian(np.diff(one))
    if lag > 0.5 * step > 0:
        raise InputError(
            f"{file}: the displacement and the force were not sampled together: rows lie up to {lag:.3g} s "
            f"apart, at a step of {step:.3g} s. Save them on one time base"
        )


def _times(channel: Channel, count: int) -> Floats | None:
    if channel.time and not channel.time.fault and np.isfinite(channel.time.values[:2]).all():
        return channel.time.values[:count] * (time_unit(channel.time.unit) or 1.0)
    return (channel.start or 0.0) + channel.dt * np.arange(count) if channel.dt else None


def _paired(columns: list[Column]) -> list[Column]:
    """Of two columns of one table, that which ends first has no values in the other's last rows."""
    short, long = sorted(columns, key=lambda column: len(column.values))
    count = len(short.values)
    if short.lines is None or long.lines is None or not np.array_equal(short.lines, long.lines[:count]):
        return columns
    values = np.pad(short.values, (0, len(long.values) - count), constant_values=np.nan)
    return [replace(short, values=values, lines=long.lines) if each is short else each for each in columns]


def _why_not_found(table: Table, missing: list[str]) -> str:
    if len(table.channels) == 1:
        return (
            "it has only one column, and a test needs two: displacement and force. If the other is in a file "
            "of its own, give that file to --force or --displacement"
        )
    flags = " and ".join(f"--{role}" for role in missing)
    roles = " and which the ".join(missing)
    return f"it is not clear which column holds the {roles}. Give {flags} one of: {table.listing()}"


def _plainest(table: Table, numbers: list[int]) -> list[int]:
    """Of `data.force` and `run_data.force`, the one whose name the others only add to."""
    names = {number: table.names[number - 1] for number in numbers}
    plain = [
        n for n in numbers if "." in names[n] and all(each.endswith(names[n]) for each in names.values())
    ]
    return plain or numbers


def _fitting(table: Table, numbers: list[int], role: int | None) -> list[int]:
    """A drift ratio serves only where no column holds the displacement itself."""
    held = [number for number in numbers if _role_of(table, number) == role]
    return _plainest(table, [n for n in held if _quantity(table, n) != _RATIO] or held)


def _quantity(table: Table, number: int) -> str | None:
    return likely_quantity(table.channels[number - 1])


def _role_of(table: Table, number: int) -> int | None:
    channel, quantity = table.channels[number - 1], _quantity(table, number)
    name = channel.name.rpartition(".")[2] or channel.name
    if is_bookkeeping(channel.name) and not parse_unit(channel.unit):
        return None
    if quantity not in (None, _RATIO):
        return next((role for role in (0, 1) if quantity in _QUANTITIES[role]), None)
    by_name = [role for role in (0, 1) if re.search(_WORDS[role], name.lower())]
    return by_name[0] if by_name == [0] or (by_name == [1] and quantity is None) else None


def _may_be_either(table: Table, number: int) -> bool:
    unnamed = _role_of(table, number) is None and not is_bookkeeping(table.channels[number - 1].name)
    return unnamed and _quantity(table, number) is None


def _role_of_unit(text: str) -> int | None:
    unit = parse_unit(text) if text else None
    return next((role for role in (0, 1) if unit and unit.quantity in _QUANTITIES[role]), None)


def units_of(file: Path, columns: list[Column], given: tuple[str, str] | None) -> tuple[str, str]:
    units = []
    for role, column in enumerate(columns):
        own, stated = column.unit if _role_of_unit(column.unit) == role else "", given[role] if given else ""
        in_file = stated_unit(Channel(column.values, unit=column.unit))
        if in_file and stated and in_file != parse_unit(stated):
            raise InputError(
                f"{file}: {named(column)} is in {column.unit}, but --units says {stated}. Remove one"
            )
        units.append(own or stated)
    return units[0], units[1]


def quantities_of(columns: list[Column], units: tuple[str, str]) -> tuple[str, str]:
    names = []
    for role, column in enumerate(columns):
        quantity = unit.quantity if units[role] and (unit := parse_unit(units[role])) else column.quantity
        if quantity == _RATIO and column.quantity == "strain":
            quantity = "strain"
        names.append(
            _SHOWN.get(str(quantity), str(quantity)) if quantity in _QUANTITIES[role] else ROLES[role]
        )
    return names[0], names[1]


def named(column: Column) -> str:
    return f"column {column.name!r}" if column.name else f"column {column.number}"
