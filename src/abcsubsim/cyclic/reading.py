"""A test's displacement and force, checked against each other and screened for flaws."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.cyclic.columns import ROLES, Choices, find_columns, named, quantities_of, units_of
from abcsubsim.cyclic.columns import parse_units as parse_units  # Released under this module.
from abcsubsim.cyclic.raw_rows import RawRows
from abcsubsim.cyclic.screening.rows import row_numbers
from abcsubsim.cyclic.screening.screen import LEAST_ROWS, Screened, as_chosen, screen
from abcsubsim.cyclic.screening.steps import steady
from abcsubsim.cyclic.screening.strays import marks
from abcsubsim.errors import InputError
from abcsubsim.records import Column
from abcsubsim.records.units import parse_unit

# Loops count as backwards if they give back this share of travel × typical force.
_BACKWARDS = 0.01


@dataclass(frozen=True)
class CyclicTest:
    displacements: Floats
    forces: Floats
    """NaN where the path passes, but no force was measured."""
    quantities: tuple[str, str]
    """Such as `strain` and `stress`."""
    units: tuple[str, str]
    """Empty if not known."""
    notices: tuple[str, ...]
    source: str
    """Which columns these are."""
    raw: RawRows


class FlawedTest(InputError):
    """Its rows can be drawn, though not fitted."""

    def __init__(self, message: str, test: CyclicTest) -> None:
        super().__init__(message)
        self.test = test


@dataclass(frozen=True)
class _Reading:
    """The test, with one column as the displacement and the other as the force."""

    columns: list[Column]
    sign: float
    screened: Screened | None
    refusal: str = ""

    @property
    def sound_rows(self) -> int:
        return int(self.screened.whole.sum()) if self.screened else 0

    def runs_backwards(self, judge: "_Reading", strictly: bool) -> bool:
        """By the rows that `judge` has kept, which may have the columns the other way round."""
        if not (sound := judge.screened):
            return False
        x, f = sound.x[sound.whole], sound.f[sound.whole]
        return _runs_backwards(x, f, strictly) if judge is self else _runs_backwards(f, x, strictly)


def read_test(file: Path, choices: Choices) -> CyclicTest:
    columns, guessed = find_columns(file, choices)
    _require_pairs(file, columns)
    reading, about_order = _read(columns, choices), []
    in_doubt = guessed or 2 * reading.sound_rows < len(columns[0].values)
    other = _read(columns[::-1], choices) if in_doubt else reading
    # The screening cuts short or refuses a test that is the wrong way round, which then cannot be judged.
    judge = other if other.sound_rows > 2 * reading.sound_rows else reading
    if guessed:
        backwards, forwards = (each.runs_backwards(judge, strictly=False) for each in (reading, other))
        if backwards:
            reading, forwards = other, True
        taken = f"The displacement is taken from {named(reading.columns[0])} and the force from "
        about_order.append(
            f"{taken}{named(reading.columns[1])}: swapped, they would make energy. To say otherwise, give "
            "--displacement and --force."
            if forwards
            else f"{taken}{named(reading.columns[1])}, by their order alone. If they are swapped, give "
            "--displacement."
        )
    elif reading.runs_backwards(judge, strictly=True):
        reading = replace(
            reading,
            screened=None,
            refusal=f"with {named(columns[0])} as the displacement and {named(columns[1])} as the force, the "
            "loops run backwards and make energy. The columns are probably swapped: exchange them with "
            "--displacement and --force. If not, the rows may be in reverse order",
        )
    test = _test(file, reading, choices, about_order)
    if reading.refusal:
        raise FlawedTest(f"{file}: {reading.refusal}", test)
    return test


def in_units(test: CyclicTest, other: CyclicTest) -> CyclicTest:
    if test.units == other.units:
        return test
    length, force = map(conversion, test.units, other.units)
    raw = replace(test.raw, displacements=test.raw.displacements * length, forces=test.raw.forces * force)
    notice = f"It was converted from {' and '.join(test.units)}, to the units of the first test."
    return replace(
        test,
        displacements=test.displacements * length,
        forces=test.forces * force,
        units=other.units,
        notices=(*test.notices, notice),
        raw=raw,
    )


def conversion(unit: str, wanted: str) -> float:
    if unit == wanted:
        return 1.0
    own, other = (parse_unit(each) if each else None for each in (unit, wanted))
    if not (own and other and own.quantity == other.quantity):
        words = [f"in {each}" if each else "without a unit" for each in (unit, wanted)]
        raise InputError(
            "it has a column {}, where the first test has one {}. State the units with --units, or save both "
            "in the same".format(*words)
        )
    return own.to_si / other.to_si


def _require_pairs(file: Path, columns: list[Column]) -> None:
    if len(columns[0].values) != len(columns[1].values):
        counts = " and ".join(f"{len(column.values):,}" for column in columns)
        raise InputError(f"{file}: the displacement and the force have {counts} values, and must pair up")
    whole = ~np.isnan(columns[0].values + columns[1].values)
    if whole.sum() < LEAST_ROWS:
        raise InputError(f"{file}: only {whole.sum()} rows hold both values, and a fit needs {LEAST_ROWS}")
    for role, column in zip(ROLES, columns, strict=True):
        if not np.ptp(steady(column.values[whole])):
            raise InputError(
                f"{file}: the {role}, {named(column)}, never changes. Name another with --{role}"
            )


def _read(columns: list[Column], choices: Choices) -> _Reading:
    x, f = _roughly(columns)
    sign = -1.0 if (x - x[0]) @ (f - f[0]) < 0 and np.diff(x) @ np.diff(f) < 0 else 1.0
    labelled = np.array(sorted({*columns[0].labelled, *columns[1].labelled}), int)
    rows = (columns[0].values, sign * columns[1].values, row_numbers(columns[0]), labelled)
    try:
        return _Reading(columns, sign, as_chosen(*rows, choices.rows) if choices.rows else screen(*rows))
    except InputError as error:
        return _Reading(columns, sign, None, str(error))


def _roughly(columns: list[Column]) -> tuple[Floats, Floats]:
    """Clean enough to tell the sign of the force, which the screening needs."""
    x, f = (column.values for column in columns)
    whole = ~np.isnan(x + f)
    unmarked = whole & ~marks(x) & ~marks(f)
    rows = unmarked if unmarked.sum() >= LEAST_ROWS else whole
    return _tamed(x[rows]), _tamed(f[rows])


def _tamed(values: Floats) -> Floats:
    """The first row stays, since first loading may take a single step."""
    smooth = steady(values)
    low, high = np.quantile(smooth, [0.02, 0.98])
    return np.clip(np.append(values[0], smooth[1:]), 2 * low - high, 2 * high - low)


def _test(file: Path, reading: _Reading, choices: Choices, about_order: list[str]) -> CyclicTest:
    columns, screened = reading.columns, reading.screened
    x, f = columns[0].values, reading.sign * columns[1].values
    notices = [notice.removeprefix(f"{file}: ") for column in columns for notice in column.notices]
    notices += about_order
    if reading.sign < 0:
        notices.append("The force falls as the displacement rises, so its sign was reversed.")
    units = units_of(file, columns, choices.units)
    first, second = (
        named(each) + f" ({unit})" * bool(unit) for each, unit in zip(columns, units, strict=True)
    )
    return CyclicTest(
        *(screened.path() if screened else (x, f)),
        quantities=quantities_of(columns, units),
        units=units,
        notices=tuple(dict.fromkeys([*notices, *(screened.notices if screened else [])])),
        source=f"The displacement is {first}, and the force is {second}.",
        raw=RawRows(
            row_numbers(columns[0]), x, f, screened.whole if screened else ~np.isnan(x + f)
        ).thinned(),
    )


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
