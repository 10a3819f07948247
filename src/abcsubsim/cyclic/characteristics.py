"""What a test report needs, from the data alone: the envelope, its yield point, and each cycle's figures.

The envelope and its equivalent energy elastic-plastic (EEEP) curve follow ASTM E2126.
"""

import csv
import io
import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression

from abcsubsim.arrays import Floats
from abcsubsim.cyclic.cycles import (
    LEAST_SWING,
    SAME_AMPLITUDE,
    cycle_ends,
    cycle_energies,
    first_excursions,
    peak_rows,
)
from abcsubsim.reporting.markup.files import write_text
from abcsubsim.reporting.markup.tables import Table

SUMMARY, BACKBONE, CYCLES = FILES = ("characteristics.csv", "backbone.csv", "cycles.csv")
DIRECTIONS = {"positive": 1, "negative": -1}

# The standard's shares of the peak force: for the elastic stiffness, at failure, and for a yield force
# where no elastic-plastic curve has the envelope's area.
_ELASTIC, _FAILED, _FALLBACK_YIELD = 0.4, 0.8, 0.85
# An excursion that goes this many times as far as the last is a push, whose whole course counts.
_PUSH = 2.0
_WORDS = ("test", "direction", "displacement_unit", "force_unit")

Row = dict[str, Any]
Tables = dict[str, list[Row]]
"""By the name of each one's file."""


class Characteristics(NamedTuple):
    """Of one direction, as magnitudes."""

    peak_force: float
    peak_displacement: float
    yield_force: float
    yield_displacement: float
    ultimate_displacement: float
    ductility: float
    elastic_stiffness: float
    failed: bool
    """Whether the envelope fell by a fifth. If not, the ultimate displacement is where the test ended."""


class Cycle(NamedTuple):
    cycle: int
    positive_displacement: float
    positive_force: float
    negative_displacement: float
    negative_force: float
    energy: float
    cumulative_energy: float
    secant_stiffness: float
    strength_loss: float
    equivalent_damping: float


_COLUMNS = {
    SUMMARY: ("test", "direction", *Characteristics._fields, *_WORDS[2:]),
    BACKBONE: ("test", "direction", "displacement", "force"),
    CYCLES: ("test", *Cycle._fields),
}


def envelope(x: Floats, f: Floats, sign: int) -> tuple[Floats, Floats]:
    """As magnitudes, from the origin. It follows first excursions to the peak, and then joins their tips."""
    points, stiffness = np.zeros((1, 2)), _first_stiffness(x, f)

    def is_preloaded(leg: Floats) -> bool:
        """As when a specimen that has yielded one way is forced back past zero."""
        return bool(leg[0, 1] - stiffness * leg[0, 0] > np.abs(f).max() / 10)

    legs = [
        leg
        for leg in _new_ground(sign * x, sign * f)
        if leg[-1, 1] <= stiffness * leg[-1, 0] or not is_preloaded(leg)
    ]
    if legs and is_preloaded(legs[0]):
        legs[0][:, 1] = np.minimum(legs[0][:, 1], stiffness * legs[0][:, 0])
    strongest = max(range(len(legs)), key=lambda place: legs[place][:, 1].max(), default=0)
    for place, leg in enumerate(legs):
        top = len(leg) - 1 - int(leg[::-1, 1].argmax())
        is_push = leg[-1, 0] > _PUSH * points[-1, 0] and place >= strongest
        rising = _rising(points[-1], leg[: top + 1]) if place <= strongest or is_push else leg[:0]
        falling = leg[top + 1 :] if is_push else leg[-1:] if place >= strongest else leg[:0]
        points = np.vstack([points, rising, falling])
    displacements, rows = np.unique(points[:, 0], return_index=True)
    return displacements, points[rows, 1]


def _new_ground(x: Floats, f: Floats) -> Iterator[Floats]:
    """Of each first excursion to the positive side, the rows that go further than the one before."""
    reach = 0.0
    for start, peak in first_excursions(x, 1):
        leg = np.column_stack([x, f])[start : peak + 1]
        yield leg[leg[:, 0] > np.maximum.accumulate(np.append(reach, leg[:-1, 0]))]
        reach = x[peak]


def _first_stiffness(x: Floats, f: Floats) -> float:
    """The secant to where the force first reaches its elastic share, on either side."""
    force = _ELASTIC * np.abs(f).max()
    row = int(np.argmax(np.abs(f) >= force))
    share = (force - abs(f[row - 1])) / (abs(f[row]) - abs(f[row - 1]))
    return float(force / max(np.abs(x[:row]).max(), abs(x[row - 1] + share * (x[row] - x[row - 1]))))


def _rising(last: Floats, leg: Floats) -> Floats:
    """A later leg starts too low while the specimen reloads, and too high if that has yielded the other way.

    So it is kept under the secant to the last point, and only the corners of its hull count.
    """
    if not last[0]:
        return leg
    points = np.vstack([last, leg])
    points[1:-1, 1] = np.minimum(points[1:-1, 1], last[1] / last[0] * points[1:-1, 0])
    runs, rises = np.diff(points, axis=0).T
    return points[isotonic_regression(rises / runs, weights=runs, increasing=False).blocks[1:]]


def characteristics(displacements: Floats, forces: Floats) -> Characteristics:
    """Of an envelope that carries some load."""
    top = int(forces.argmax())
    peak, fallen = float(forces[top]), top + np.flatnonzero(forces[top:] <= _FAILED * forces[top])

    def crossing(row: int, force: float) -> float:
        share = (force - forces[row - 1]) / (forces[row] - forces[row - 1])
        return float(displacements[row - 1] + share * (displacements[row] - displacements[row - 1]))

    stiffness = _ELASTIC * peak / crossing(int(np.argmax(forces >= _ELASTIC * peak)), _ELASTIC * peak)
    ultimate = crossing(fallen[0], _FAILED * peak) if len(fallen) else float(displacements[-1])
    within = np.append(displacements[displacements < ultimate], ultimate)
    room = ultimate**2 - 2 * np.trapezoid(np.interp(within, displacements, forces), within) / stiffness
    strength = (ultimate - math.sqrt(room)) * stiffness if room >= 0 else _FALLBACK_YIELD * peak
    yielding = strength / stiffness
    return Characteristics(
        peak,
        float(displacements[top]),
        strength,
        yielding,
        ultimate,
        ultimate / yielding,
        stiffness,
        len(fallen) > 0,
    )


def cycles(x: Floats, f: Floats) -> Iterator[Cycle]:
    """A cycle that the test leaves open has no damping, since the specimen still stores some of its work."""
    peaks, energies, ends = peak_rows(x), cycle_energies(x, f), cycle_ends(x)
    starts = np.append(0, ends)
    first_swing = first_range = total = 0.0
    for number, pair in enumerate(zip(peaks[1::2], peaks[2::2], strict=False)):
        low, high = sorted(pair, key=x.__getitem__)
        swing, force_range = float(x[high] - x[low]), float(f[high] - f[low])
        if not first_swing / SAME_AMPLITUDE <= swing <= first_swing * SAME_AMPLITUDE:
            first_swing, first_range = swing, force_range
        gap = np.ptp(np.interp(starts[number : number + 2], np.arange(len(x)), x))
        energy, is_closed = float(energies[number]), gap < swing / 10 and force_range > 0 <= energies[number]
        total += energy
        yield Cycle(
            number + 1,
            float(x[high]),
            float(f[high]),
            float(x[low]),
            float(f[low]),
            energy,
            total,
            force_range / swing,
            1 - force_range / first_range if first_range > 0 else math.nan,
            2 * energy / (math.pi * force_range * swing) if is_closed else math.nan,
        )


def tables_of(test: str, x: Floats, f: Floats, units: tuple[str, str]) -> Tables:
    tables: Tables = {name: [] for name in FILES}
    for direction, sign in DIRECTIONS.items():
        displacements, forces = envelope(x, f, sign)
        if displacements[-1] > LEAST_SWING * np.abs(x).max() and forces.max() > 0:
            own = {"test": test, "direction": direction}
            # A specimen that hardens from cycle to cycle has its peak above the envelope.
            top = np.where(sign * x > 0, sign * f, 0).argmax()
            peak = {"peak_force": abs(float(f[top])), "peak_displacement": abs(float(x[top]))}
            figures = characteristics(displacements, forces)._asdict() | peak
            tables[SUMMARY].append(own | figures | dict(zip(_WORDS[2:], units, strict=True)))
            pairs = zip(displacements.tolist(), forces.tolist(), strict=True)
            tables[BACKBONE] += [own | {"displacement": one, "force": other} for one, other in pairs]
    tables[CYCLES] = [{"test": test} | each._asdict() for each in cycles(x, f)]
    return tables


def texts_of(*tests: Tables) -> dict[str, str]:
    """Each file, with the rows of all these tests."""
    return {
        name: Table(
            columns=columns, rows=[[row[each] for each in columns] for test in tests for row in test[name]]
        ).to_csv()
        for name, columns in _COLUMNS.items()
    }


def write_tables(tests: Sequence[Tables], folder: Path) -> None:
    for name, text in texts_of(*tests).items():
        write_text(folder / name, text)


def read_tables(texts: Mapping[str, str]) -> dict[str, Tables]:
    """The reverse of `texts_of`, by each test's name as the files spell it."""
    tests: dict[str, Tables] = {}
    for name in FILES:
        for row in csv.DictReader(io.StringIO(texts[name])):
            own = tests.setdefault(row["test"], {each: [] for each in FILES})
            own[name].append({column: _value(column, cell) for column, cell in row.items()})
    return tests


def _value(column: str, cell: str) -> str | float:
    if column in _WORDS:
        return cell
    return cell == "true" if column == "failed" else float(cell or "nan")
