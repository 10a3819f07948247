"""A test's displacement and force, found in its file and checked against each other."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.errors import InputError
from abcsubsim.records import Column, Table, read_columns
from abcsubsim.records.units import parse_unit

_ROLES = ("displacement", "force")
_QUANTITIES = (("displacement", "strain", "an angle"), ("force", "stress", "moment"))
_WORDS = (
    r"disp|deform|deflec|drift|elong|slip|stroke|strain|rotat|curvat|lvdt|^(eps|delta|[deux]$|e_)",
    r"force|load|shear|stress|moment|^(sig|[fpv]$)",
)
# Loops count as backwards if they give back this share of travel × typical force.
_BACKWARDS = 0.01
_LEAST_ROWS = 20


@dataclass(frozen=True)
class Choices:
    """What the command line says about a test's file."""

    displacement: str | None = None
    force: str | None = None
    units: tuple[str, str] | None = None


@dataclass(frozen=True)
class CyclicTest:
    displacements: Floats
    forces: Floats
    quantities: tuple[str, str]
    """Such as `strain` and `stress`."""
    units: tuple[str, str]
    """Empty if not known."""
    notices: tuple[str, ...]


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
                f"--units: {unit!r} is not a known unit of {_ROLES[role]}. Correct it, or leave out --units "
                "to work in the file's own"
            )
    return units[0], units[1]


def read_test(file: Path, choices: Choices) -> CyclicTest:
    columns, guessed = _find_columns(file, choices)
    if len(columns[0].values) != len(columns[1].values):
        counts = " and ".join(f"{len(column.values):,}" for column in columns)
        raise InputError(f"{file}: the displacement and the force have {counts} values, and must pair up")
    whole = np.isfinite(columns[0].values) & np.isfinite(columns[1].values)
    if whole.sum() < _LEAST_ROWS:
        raise InputError(f"{file}: only {whole.sum()} rows hold both values, and a fit needs {_LEAST_ROWS}")
    for role, column in zip(_ROLES, columns, strict=True):
        if not np.ptp(column.values[whole]):
            raise InputError(
                f"{file}: the {role}, {_named(column)}, never changes. Name another with --{role}"
            )
    x, f = (column.values[whole] for column in columns)
    notices = [notice.removeprefix(f"{file}: ") for column in columns for notice in column.notices]
    if not whole.all():
        notices.append(f"Rows that lack a displacement or a force were left out: {(~whole).sum():,} of them.")

    opposed = (x - x[0]) @ (f - f[0]) < 0 and np.diff(x) @ np.diff(f) < 0
    if _runs_backwards(x, -f if opposed else f, strictly=not guessed):
        if not guessed:
            raise InputError(
                f"{file}: with {_named(columns[0])} as the displacement and {_named(columns[1])} as the "
                "force, the loops run backwards and make energy. The columns are probably swapped: exchange "
                "them with --displacement and --force. If not, the rows may be in reverse order"
            )
        columns, x, f = columns[::-1], f, x
    if guessed:
        notices.append(
            f"The displacement is taken from {_named(columns[0])} and the force from {_named(columns[1])}: "
            "swapped, they would make energy. To say otherwise, give --displacement and --force."
            if _runs_backwards(f, -x if opposed else x, strictly=False)
            else f"The displacement is taken from {_named(columns[0])} and the force from "
            f"{_named(columns[1])}, by their order alone. If they are swapped, give --displacement."
        )
    if opposed:
        f = -f
        notices.append("The force falls as the displacement rises, so its sign was reversed.")
    units = _units(file, columns, choices.units)
    return CyclicTest(x, f, _quantities(columns, units), units, tuple(dict.fromkeys(notices)))


def _runs_backwards(x: Floats, f: Floats, strictly: bool) -> bool:
    """One push that stiffens lies below its chord too, so `strictly` asks for a way back as well."""
    x, f = x - x[0], f - f[0]
    travel = np.abs(np.diff(x)).sum()
    area = np.trapezoid(f, x) - x[-1] * f[-1] / 2
    returns = min(np.max(np.maximum.accumulate(x) - x), np.max(x - np.minimum.accumulate(x)))
    if strictly and returns < 0.2 * np.ptp(x):
        return False
    # Noise adds travel and no area, so only the travel of a few cycles counts.
    return bool(area < -_BACKWARDS * min(travel, 10 * np.ptp(x)) * f.std())


def _find_columns(file: Path, choices: Choices) -> tuple[list[Column], bool]:
    """Also whether nothing but their order tells the two apart."""
    table = read_columns(file)
    given = (choices.displacement, choices.force)
    found = [None if choice is None else _chosen(table, choice) for choice in given]
    own = {
        column.number
        for column, choice in zip(found, given, strict=True)
        if column and not _is_file(table, choice)
    }
    free = [number for number in table.candidates(None) if number not in own]
    roles = {number: _role_of(table, number) for number in free}
    for role in (0, 1):
        if (
            found[role] is None
            and len(fitting := _plainest(table, [n for n in free if roles[n] == role])) == 1
        ):
            found[role] = table.column(fitting[0])
            free.remove(fitting[0])
    missing = [role for role in (0, 1) if found[role] is None]
    unknown = [number for number in free if roles[number] is None and table.quantities[number - 1] is None]
    if missing and len(unknown) == len(missing) and not any(roles[number] in missing for number in free):
        for role, number in zip(missing, unknown, strict=True):
            found[role] = table.column(number)
    if not (found[0] and found[1]):
        for number, channel in enumerate(table.channels, 1):
            if channel.fault and _role_of(table, number) in missing:
                table.column(number)  # Raises what is wrong with its cells.
        raise InputError(f"{file}: {_why_not_found(table, [_ROLES[role] for role in missing])}")
    if np.array_equal(found[0].values, found[1].values):
        raise InputError(f"{file}: the displacement and the force are the same column. Name two")
    for role, column in enumerate(found):
        if column and _role_of_unit(column.unit) == 1 - role:
            raise InputError(
                f"{file}: {_named(column)} is in {column.unit}, so it is no {_ROLES[role]}. "
                "The columns are swapped: exchange --displacement and --force"
            )
    return [found[0], found[1]], len(missing) == 2


def _is_file(table: Table, choice: str | None) -> bool:
    return (
        bool(choice)
        and choice not in table.names
        and not str(choice).isdecimal()
        and Path(str(choice)).is_file()
    )


def _chosen(table: Table, choice: str) -> Column:
    if _is_file(table, choice):
        column = read_columns(Path(choice)).column()
        return replace(column, name=column.name or Path(choice).name)
    return table.column(int(choice) if choice.isdecimal() and choice not in table.names else choice)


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


def _role_of(table: Table, number: int) -> int | None:
    quantity, name = table.quantities[number - 1], table.names[number - 1].rpartition(".")[2].lower()
    if quantity:
        return next((role for role in (0, 1) if quantity in _QUANTITIES[role]), None)
    by_name = [role for role in (0, 1) if re.search(_WORDS[role], name)]
    return by_name[0] if len(by_name) == 1 else None


def _role_of_unit(text: str) -> int | None:
    unit = parse_unit(text) if text else None
    return next((role for role in (0, 1) if unit and unit.quantity in _QUANTITIES[role]), None)


def _units(file: Path, columns: list[Column], given: tuple[str, str] | None) -> tuple[str, str]:
    units = []
    for role, column in enumerate(columns):
        own, stated = column.unit if _role_of_unit(column.unit) == role else "", given[role] if given else ""
        if own and stated and parse_unit(own) != parse_unit(stated):
            raise InputError(f"{file}: {_named(column)} is in {own}, but --units says {stated}. Remove one")
        units.append(own or stated)
    return units[0], units[1]


def _quantities(columns: list[Column], units: tuple[str, str]) -> tuple[str, str]:
    names = []
    for role, column in enumerate(columns):
        quantity = unit.quantity if units[role] and (unit := parse_unit(units[role])) else column.quantity
        names.append(
            str(quantity).replace("an angle", "rotation") if quantity in _QUANTITIES[role] else _ROLES[role]
        )
    return names[0], names[1]


def _named(column: Column) -> str:
    return f"column {column.name!r}" if column.name else f"column {column.number}"
