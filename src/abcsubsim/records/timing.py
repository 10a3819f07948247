"""From a time column, a header and the user's word to one even time grid."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from abcsubsim.arrays import Floats, Integers
from abcsubsim.records.channel import Channel
from abcsubsim.records.files.limits import MAX_SAMPLES
from abcsubsim.records.files.refusal import Refusal, quoted
from abcsubsim.records.units import parse_unit

JITTER = 0.01
"""How far a time may lie off the grid, as a share of the step, beyond the rounding of its digits."""
STEP_AGREEMENT = 1e-3
SHORTEST_STEP, LONGEST_STEP = 1e-9, 1e9


@dataclass(frozen=True, eq=False)
class Grid:
    dt: float
    start: float
    positions: Integers
    """Where each row falls. A row that is missing from the file leaves a position out."""
    timed: bool


def settle_grid(channel: Channel, given_dt: float | None, *, fast: bool) -> Grid:
    """`fast` says that the channel is a vibration, which nobody samples once a second."""
    stated = _stated_step(channel.dt, given_dt)
    time = channel.time
    if time is not None and time.fault:
        raise time.fault
    if time is None or _counts_rows(time, stated):
        if stated is None:
            cure = "Give it in seconds with --dt, or with `dt:` in a study."
            raise Refusal(f"the file has no time column and states no time step. {cure}")
        return Grid(stated, 0.0, np.arange(len(channel.values)), timed=False)
    grid = _grid_of(time)
    if fast and not time.unit and grid.dt >= 1:
        cure = "Head it `time (ms)` or `time (s)`; if it counts samples, give --dt, or `dt:` in a study."
        raise Refusal(f"the time column rises by {grid.dt:g} a row and has no units. {cure}", time.line(1))
    if stated is not None and not math.isclose(stated, grid.dt, rel_tol=STEP_AGREEMENT):
        source = "was given" if given_dt else "stands in the header"
        cure = "Remove the one that is wrong."
        raise Refusal(f"the time column has a step of {grid.dt:g} s, but {stated:g} s {source}. {cure}")
    return grid


def _stated_step(in_file: float | None, given: float | None) -> float | None:
    for step in (in_file, given):
        if step is not None and not SHORTEST_STEP <= step <= LONGEST_STEP:
            raise Refusal(f"a time step of {step:g} s is not possible. Give the step in seconds, above 0.")
    if in_file and given and not math.isclose(in_file, given, rel_tol=STEP_AGREEMENT):
        raise Refusal(
            f"the file states a time step of {in_file:g} s, but {given:g} s was given. Leave dt out."
        )
    return in_file or given


def _counts_rows(time: Channel, stated: float | None) -> bool:
    unnamed = not time.name and not time.unit
    return unnamed and stated is not None and bool(np.all(np.diff(time.values) == 1))


def _grid_of(time: Channel) -> Grid:
    _check_rising(time)
    unit = parse_unit(time.unit or "s")
    if unit is None or unit.quantity != "time":
        raise Refusal(
            f"{quoted(time.unit)} is not a unit of time. Head the column `time (s)` or `time (ms)`."
        )
    positions = _positions(time)
    elapsed = time.values - time.values[0]
    step, offset = np.polyfit(positions, elapsed, 1)
    errors = np.abs(elapsed - offset - step * positions)
    if errors.max() > JITTER * step and np.any(errors > JITTER * step + _rounding(time.values, step)):
        raise _uneven(time, _first_odd_step(time.values, positions, errors))
    dt = _simplest_step(elapsed * unit.to_si, positions, step * unit.to_si, errors.max() * unit.to_si)
    return Grid(dt, float(time.values[0] * unit.to_si), positions, timed=True)


def _check_rising(time: Channel) -> None:
    times = time.values
    if (empty := np.flatnonzero(np.isnan(times))).size:
        raise Refusal("this row has no time. Fill it in, or delete the row.", time.line(empty[0]))
    if (stalled := np.flatnonzero(np.diff(times) < SHORTEST_STEP)).size:
        before, after = times[stalled[0] : stalled[0] + 2]
        problem = f"the time column is uneven: it goes from {before:.10g} to {after:.10g}, and must rise."
        cure = "Sort the rows and delete repeated ones, or save the times with more digits."
        raise Refusal(f"{problem} {cure}", time.line(stalled[0] + 1))


def _positions(time: Channel) -> Integers:
    steps = np.diff(time.values)
    usual = np.quantile(steps, 0.5, method="lower")
    # The mean of the single steps is free of the rounding that any one of them has.
    usual = steps[np.abs(steps / usual - 1) < 0.6].mean()
    strides = np.rint(steps / usual)
    if strides.min() < 1:
        raise _uneven(time, int(strides.argmin()) + 1)
    if strides.sum() >= MAX_SAMPLES:
        raise _uneven(time, int(strides.argmax()) + 1)
    return np.concatenate([[0], np.cumsum(strides)]).astype(np.int64)


def _rounding(times: Floats, step: float) -> Floats:
    """The error of storing each time, to so many decimals, so many digits, or in single precision."""
    decades = 10.0 ** np.floor(np.log10(np.maximum(np.abs(times), SHORTEST_STEP)))
    last_digit = np.maximum(_last_digit(times, np.ones_like(times)), _last_digit(times, decades))
    if np.array_equal(times, times.astype(np.float32)):
        last_digit = np.maximum(last_digit, np.spacing(np.abs(times).astype(np.float32)))
    # Digits that are nearly as coarse as the step could hide a real fault.
    return np.where(last_digit < 0.4 * step, 0.6 * last_digit, 0.0)


def _last_digit(times: Floats, unit: Floats) -> Floats:
    for decimals in range(8):
        scaled = times / unit * 10.0**decimals
        if np.abs(scaled - np.rint(scaled)).max() < 1e-4:
            return unit / 10.0**decimals
    return np.zeros_like(times)


def _first_odd_step(times: Floats, positions: Integers, errors: Floats) -> int:
    steps = np.diff(times) / np.diff(positions)
    oddness = np.abs(steps / np.median(steps) - 1)
    return int(np.argmax(oddness > oddness.max() / 2)) + 1 if oddness.any() else int(errors.argmax())


def _uneven(time: Channel, row: int) -> Refusal:
    usual = np.median(np.diff(time.values))
    problem = (
        f"the time column is uneven: {time.values[row]:.10g} follows {time.values[row - 1]:.10g}, "
        f"where the usual step is {usual:.6g}."
    )
    cure = "Correct the time, or resample the record at one step."
    if not time.name:
        cure += " If the first column is not the time, give headings, or the layout `rows`."
    return Refusal(f"{problem} {cure}", time.line(row))


def _simplest_step(elapsed: Floats, positions: Integers, fitted: float, error: float) -> float:
    """The step with the fewest digits, as a step or as a rate, that fits as well as any: 0.02, or 1/60."""
    allowed = 2.2 * error + 1e-14 * elapsed[-1]
    for step in _roundings(fitted):
        if np.ptp(elapsed - step * positions) <= allowed:
            return step
    return float(fitted)


def _roundings(step: float) -> Iterator[float]:
    for digits in range(1, 16):
        yield float(f"{step:.{digits}g}")
        yield 1 / float(f"{1 / step:.{digits}g}")
