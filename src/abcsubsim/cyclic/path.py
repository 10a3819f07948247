"""From a test's rows to the path that is fitted: cleaned, and thinned evenly along its travel."""

from dataclasses import dataclass

import numpy as np

from abcsubsim.arrays import Floats, Integers
from abcsubsim.errors import InputError
from abcsubsim.structures.law import Scales

POINTS = 700
_POINTS_A_BRANCH, _MOST_POINTS, _LEAST_POINTS = 6, 20_000, 20
_CUTS, _BLOCK = 8, 64
# The steps in which the path nears 0, and the last one as a share of the elastic range.
_APPROACH, _NEAREST = 48, 1e-3
# As shares of the peak displacement: a reversal is noise below the first, and never above the second.
_LEAST_REVERSAL, _MOST_NOISE = 0.005, 0.1
# A zero is left alone if it is off by less than this share of the peak.
_LEAST_OFFSET = 0.01
# A first row with more than this share of the peak force is no state of rest.
_LOADED = 0.25


@dataclass(frozen=True)
class CleanPath:
    displacements: Floats
    forces: Floats
    """NaN at a point that the specimen passes, but that is not fitted."""
    scales: Scales
    notices: tuple[str, ...]
    rows: tuple[Floats, Floats] = (np.empty(0), np.empty(0))
    """The displacement and the force of every row that is kept, from the origin."""


def clean_path(displacements: Floats, forces: Floats, units: tuple[str, str] = ("", "")) -> CleanPath:
    """Takes loops that run clockwise. A force may be NaN. Units are for the notices."""
    end = np.flatnonzero(~np.isnan(forces))[-1] + 1
    displacements, forces = displacements[:end], forces[:end]
    measured = ~np.isnan(forces)
    if not (np.ptp(displacements[measured]) and np.ptp(forces[measured])):
        raise InputError("the displacement or the force never changes in the rows that can be fitted")
    size = float(np.abs(displacements - displacements[0]).max())
    noise = _noise_reversal(displacements, size)
    idle = int(np.argmax(np.abs(displacements - displacements[0]) > noise))
    idle = idle if _is_wait(idle, len(forces)) else 0
    # The zeros are read where the specimen rests, which averages out the noise.
    at_rest = slice(0, idle // 2 + 1)
    x = np.append(np.median(displacements[at_rest]), displacements[idle or 1 :])
    resting = forces[at_rest][~np.isnan(forces[at_rest])]
    f = np.append(np.median(resting) if resting.size else 0.0, forces[idle or 1 :])
    x, f, about_zeros = _zeroed(x, f, units)
    # Every law starts from the origin, and the way from there to the first row may be noise like any other.
    x, f = np.append(0.0, x), np.append(0.0, f)
    turns = turning_rows(x, max(noise, min(abs(x[1]), 2 * _LEAST_OFFSET * size)))
    kept = _advancing_rows(x, turns)
    if (count := np.sum(~np.isnan(f[kept]))) < _LEAST_POINTS:
        raise InputError(
            f"the displacement advances in only {count - 1} rows, and a fit needs {_LEAST_POINTS}. "
            "Give the whole record, not just its peaks"
        )
    notices = [*_about_rows(x, turns, kept, idle, noise / size), *about_zeros]
    first_measured = abs(x[1]) if kept[1] == 1 else 0.0
    x, f = x[kept], f[kept]
    rows = x[~np.isnan(f)], f[~np.isnan(f)]
    stiffness, peak = _initial_stiffness(x, f), float(np.nanmax(np.abs(f)))
    work = max(float(np.trapezoid(*rows[::-1])), peak**2 / stiffness / 2)
    return CleanPath(
        *_evenly_spaced(x, f, first_measured, peak / stiffness),
        Scales(stiffness, float(np.abs(x).max()), peak, work),
        tuple(notices),
        rows,
    )


def turning_rows(displacements: Floats, least: float = 0.0) -> Integers:
    """The first row, each peak from which the path comes back by more than `least`, and the last extreme."""
    moving = np.flatnonzero(np.diff(displacements))
    signs = np.sign(np.diff(displacements)[moving])
    candidates = np.append(moving[:-1][np.diff(signs) != 0], moving[-1:]) + 1
    if not least:
        return np.append(0, candidates) if moving.size else np.zeros(2, int)
    turns, extreme, direction = [0], 0, 0.0
    for row in _without_jitter(candidates, displacements, least):
        change = displacements[row] - displacements[extreme]
        if change * direction > 0:
            extreme = row
        elif abs(change) > least:
            turns += [extreme] if direction else []
            extreme, direction = row, np.sign(change)
    return np.array([*turns, extreme])


def _without_jitter(rows: Integers, displacements: Floats, least: float) -> Integers:
    """Of a block of rows that stay within `least` of each other, only the two extremes can be peaks."""
    blocks = rows[: len(rows) // _BLOCK * _BLOCK].reshape(-1, _BLOCK)
    values, places = displacements[blocks], np.arange(_BLOCK)
    extreme = (places == values.argmax(axis=1)[:, None]) | (places == values.argmin(axis=1)[:, None])
    return np.append(blocks[extreme | (np.ptp(values, axis=1) > least)[:, None]], rows[blocks.size :])


def _noise_reversal(displacements: Floats, size: float) -> float:
    """The largest reversal that is noise. Noise turns back within a row or two, and does so often."""
    turns = turning_rows(displacements)
    legs = np.abs(np.diff(displacements[turns]))
    jitter = legs[(np.diff(turns) <= 2) & (legs < _MOST_NOISE * size)]
    typical = np.quantile(jitter, 0.9) if len(jitter) > max(len(legs) / 3, 10) else 0.0
    return float(np.clip(2.5 * typical, _LEAST_REVERSAL * size, _MOST_NOISE * size))


def _advancing_rows(displacements: Floats, turns: Integers) -> Integers:
    """The rows that go further than any before them on their branch."""
    kept = [turns[:1]]
    for first, last in zip(turns[:-1], turns[1:], strict=True):
        branch = displacements[first : last + 1] * np.sign(displacements[last] - displacements[first])
        kept.append(first + 1 + np.flatnonzero(branch[1:] > np.maximum.accumulate(branch)[:-1]))
    return np.concatenate(kept)


def _is_wait(rows: int, all_rows: int) -> bool:
    return rows > max(20, 0.05 * all_rows)


def _about_rows(x: Floats, turns: Integers, kept: Integers, idle: int, noise: float) -> list[str]:
    notices = [f"The first {idle:,} rows are idle, and were left out."] if idle else []
    if (false := len(turning_rows(x[1:])) - len(turns)) > 0:
        notices.append(
            f"Reversals smaller than {100 * noise:.2g} % of the peak displacement were removed as noise: "
            f"{false:,} of them. The other {len(turns) - 2:,} keep their peaks."
        )
    if _is_wait(still := len(x) - len(kept), len(x)):
        notices.append(f"{still:,} idle rows, in which the displacement does not advance, were left out.")
    if len(turns) == 2:
        notices.append(
            "The test is monotonic. It fixes the backbone only: whatever a law does on unloading, in the "
            "exported materials too, comes from the priors and not from this test."
        )
    return notices


def _zeroed(x: Floats, f: Floats, units: tuple[str, str]) -> tuple[Floats, Floats, list[str]]:
    notices = []
    if _is_force_offset(x, f):
        notices.append(f"A force offset of {_amount(f[0], units[1])}, read at the start, was subtracted.")
        f = f - f[0]
    if abs(f[0]) > _LOADED * np.nanmax(np.abs(f)):
        notices.append(
            f"The test starts under a force of {_amount(f[0], units[1])}. The specimen is taken to have come "
            "straight from rest at a displacement of 0: if it has an earlier history, add those rows."
        )
        return x, f, notices
    offset = x[0] - f[0] / _initial_stiffness(x, f)
    # Where the first row is at 0, a small force is as likely the load cell's noise as a load.
    if min(abs(offset), abs(x[0])) > _LEAST_OFFSET * np.abs(x - offset).max():
        notices.append(
            f"A displacement offset of {_amount(offset, units[0])}, read at the start, was subtracted."
        )
        x = x - offset
    return x, f, notices


def _is_force_offset(x: Floats, f: Floats) -> bool:
    """Whether the first force is the load cell's, and no real load."""
    low, high = np.nanmin(f), np.nanmax(f)
    middle, half_range = (high + low) / 2, (high - low) / 2
    if abs(f[0]) <= max(2 * _LEAST_OFFSET * half_range, 3 * noise_of(f)):
        return False
    if min(high - f[0], f[0] - low) > half_range / 2 and abs(middle - f[0]) < abs(f[0]) / 2:
        return True  # The loops are centred better without it.
    # Loops on one side have no centre to go by. But a real load would have moved the specimen.
    one_sided = min(x.max() - x[0], x[0] - x.min()) < np.ptp(x) / 5
    unmoved = abs(x[0]) < min(abs(f[0]) / _initial_stiffness(x, f) / 4, _LEAST_OFFSET * np.ptp(x))
    return bool(one_sided and unmoved and 4 * noise_of(f) < abs(f[0]) <= _LOADED * max(high, -low))


def noise_of(forces: Floats) -> float:
    """Its standard deviation, from second differences: most rows lie on smooth branches."""
    return float(np.median(np.abs(np.diff(forces[~np.isnan(forces)], 2)))) / 1.65


def _amount(value: float, unit: str) -> str:
    return f"{value:.4g} {unit}".strip()


def _initial_stiffness(x: Floats, f: Floats) -> float:
    """The secant to where the force has first changed by 40 % of its most."""
    x, f = x[~np.isnan(f)], f[~np.isnan(f)]
    change = np.abs(f - f[0])
    row = int(np.argmax(change >= 0.4 * change.max()))
    size = np.abs(x - x[0]).max()
    reach = max(np.abs(x[: row + 1] - x[0]).max(), 1e-4 * size)  # A sensor may stick at first.
    return float(max(change[row] / reach, np.abs(f).max() / size))


def _evenly_spaced(x: Floats, f: Floats, start: float, elastic: float) -> tuple[Floats, Floats]:
    """Points at even steps of travel from `start`, each replaced by the peak or else the row nearest to it.

    Only rows are fitted: a force between two rows would cut the loop's corners, and favour a rounded law.
    A point with no row near it is visited but not fitted. So is a peak that finds its place taken, lest small
    cycles get more than their weight. So are the points that OpenSees needs to follow the path: Pinching4
    sums its energy step by step and must turn in a short one, and SelfCentering must come back to 0 in ever
    shorter ones.
    """
    travel = np.append(0, np.cumsum(np.abs(np.diff(x))))
    peaks = travel[turning_rows(x)]
    count = _point_count(np.diff(travel), len(peaks))
    even, spacing = np.linspace(start, travel[-1], count, retstep=True)
    measured = ~np.isnan(f) & (travel >= start)
    rows, row_forces = travel[measured], f[measured]
    places = (rows - start) / spacing
    misses = np.where(np.isin(rows, peaks[1:]), -1, np.abs(places - np.rint(places)))
    by_claim = np.argsort(misses, kind="stable")
    taken, first = np.unique(np.rint(places[by_claim]).astype(int), return_index=True)
    even[taken] = fitted = rows[by_claim[first]]
    stops = np.unique(np.concatenate([[0], even, peaks]))
    parts = min(_CUTS * max(POINTS, count), _MOST_POINTS) // count
    cuts = np.linspace(stops[:-1], stops[1:], parts, endpoint=False)
    onsets = peaks[1:-1] + 1e-5 * np.abs(x).max()
    crossing = np.flatnonzero((np.sign(x[:-1]) != np.sign(x[1:])) & (x[:-1] != 0))
    distances = np.geomspace(_NEAREST * elastic, spacing, min(_APPROACH, _MOST_POINTS // len(peaks)))
    approaches = (travel[crossing] + np.abs(x[crossing]))[:, None] - distances
    points = np.unique(np.concatenate([stops, cuts.ravel(), onsets, approaches[approaches > start]]))
    points = points[int(start > 0) :]
    forces = np.where(np.isin(points, fitted), np.interp(points, rows, row_forces), np.nan)
    return np.interp(points, travel, x), forces


def _point_count(steps: Floats, branches: int) -> int:
    """Points closer than the rows usually are would add weight to stretches that were logged densely."""
    usual = np.quantile(steps, 0.5, weights=steps, method="inverted_cdf")
    count = min(POINTS, round(steps.sum() / usual))
    return int(min(max(count, _POINTS_A_BRANCH * branches, _LEAST_POINTS), _MOST_POINTS))
