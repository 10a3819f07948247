"""Times that are evenly spaced, but for missing rows and the rounding of their digits."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from abcsubsim.arrays import Floats, Integers
from abcsubsim.records.files.limits import MAX_SAMPLES
from abcsubsim.records.timing.clock import NOMINAL_AGREEMENT, Clock
from abcsubsim.records.timing.grid import Grid

JITTER = 0.01
"""How far a time may lie off the grid, as a share of the step, and still count as on it."""
SHORTEST_STEP, LONGEST_STEP = 1e-9, 1e9
FEWEST_TICKS = 5
"""How often a coarse clock must move on for its rate to show."""
_SURELY_ROUNDED = 0.15


@dataclass(frozen=True)
class Line:
    """The least-squares line through the times."""

    step: float
    offset: float
    error: float
    """The farthest that a time lies from it."""


def fit_line(elapsed: Floats, positions: Integers) -> Line:
    centre = positions.mean()
    work = positions - centre
    step = float(work @ elapsed / (work @ work))
    offset = float(elapsed.mean() - step * centre)
    np.multiply(positions, step, out=work)
    work -= elapsed
    return Line(step, offset, float(max(work.max() + offset, -work.min() - offset)))


def even_grid(clock: Clock, elapsed: Floats) -> Grid | None:
    """For times that all differ, and whose digits are finer than the step."""
    positions = _positions(np.diff(elapsed))
    if positions is None:
        return None
    line = fit_line(elapsed, positions)
    notices: tuple[str, ...] = ()
    if line.error > JITTER * line.step:
        digit = clock.tick * _last_digits(clock.time.values)
        # Digits that are nearly as coarse as the step could hide a real fault.
        allowed = JITTER * line.step + np.where(digit < 0.4 * line.step, 0.6 * digit, 0.0)
        if np.any(np.abs(elapsed - line.offset - line.step * positions) > allowed):
            return None
        notices = ("its times are rounded, and were put on an even grid.",)
    dt = simplest_step(elapsed, positions, line.step, 2.2 * line.error)
    return Grid(dt, clock.start, positions, notices=notices)


def coarse_grid(clock: Clock, elapsed: Floats, stated: float | None) -> Grid | None:
    """For a row at every step, under times so coarse that they repeat or seem to skip."""
    steps, rows = np.diff(elapsed), np.arange(len(elapsed))
    digit = max(clock.tick * _last_digits(clock.time.values).max(), _last_digit(elapsed, np.ones(1)).item())
    repeats = float(np.mean(steps == 0))
    if repeats > 0.2 and steps.any():
        # A logger may also stamp a batch of samples with the time at which it arrived.
        tick = float(np.quantile(steps[steps > 0], 0.9))
        allowed = 1.25 * digit if tick < 1.01 * digit else 2.5 * tick
    elif not steps.any() or abs(np.ptp(steps) - digit) < 0.01 * digit:
        allowed = 1.2 * digit
    else:
        return None
    line = fit_line(elapsed, rows)
    spread = np.ptp(elapsed - line.step * rows)
    rarer = min(np.count_nonzero(steps > line.step), np.count_nonzero(steps < line.step))
    shown = rarer >= (FEWEST_TICKS if repeats > 0.2 else 3) and spread <= allowed
    if stated and np.ptp(elapsed - stated * rows) <= allowed and _accounts_for(stated, steps, digit):
        dt = stated
    elif stated and not repeats and abs(stated / line.step - 1) > NOMINAL_AGREEMENT:
        return None
    elif shown and (repeats or line.step > 2 * digit or rarer > _SURELY_ROUNDED * len(steps)):
        dt = simplest_step(elapsed, rows, line.step, 1.001 * max(spread, digit))
    else:
        return None
    notice = (
        f"its times are too coarse to show each step, so the rows were put on an even grid of {dt:.6g} s."
    )
    return Grid(dt, clock.start, rows, notices=(notice,))


def _accounts_for(stated: float, steps: Floats, digit: float) -> bool:
    """A step that the digits can show is never rounded, so an odd one is a lost or a repeated row."""
    return not steps.any() or abs(stated / digit - max(1, round(stated / digit))) > 1e-3


def _positions(steps: Floats) -> Integers | None:
    if (shortest := steps.min()) < SHORTEST_STEP:
        return None
    if steps.max() < 1.4 * shortest:
        return np.arange(len(steps) + 1)
    usual = np.quantile(steps, 0.5, method="lower")
    # The mean of the single steps is free of the rounding that any one of them has.
    strides = np.rint(steps / steps[np.abs(steps / usual - 1) < 0.6].mean())
    return positions_of(strides) if strides.min() >= 1 else None


def positions_of(strides: Floats) -> Integers | None:
    return np.concatenate([[0], np.cumsum(strides)]).astype(np.int64) if strides.sum() < MAX_SAMPLES else None


def _last_digits(times: Floats) -> Floats:
    """The grain of each time, as it was stored: to so many decimals or digits, or in single precision."""
    decades = 10.0 ** np.floor(np.log10(np.maximum(np.abs(times), SHORTEST_STEP)))
    digits = _last_digit(times, np.ones(1)) * np.ones_like(times)
    if np.ptp(times) > 0.01 * abs(times[0]):  # Or else all times since 1970 would pass for a few digits.
        digits = np.maximum(digits, _last_digit(times, decades))
    if np.array_equal(times, times.astype(np.float32)) and not np.array_equal(times, np.rint(times)):
        digits = np.maximum(digits, np.spacing(np.abs(times).astype(np.float32)))
    return digits


def _last_digit(times: Floats, unit: Floats) -> Floats:
    for decimals in range(8):
        scaled = times / unit * 10.0**decimals
        if np.abs(scaled - np.rint(scaled)).max() < 1e-4 + 1e-15 * np.abs(scaled).max():
            return unit / 10.0**decimals
    return np.zeros_like(unit)


def simplest_step(
    elapsed: Floats, positions: Integers, fitted: float, spread: float, digits: int = 15
) -> float:
    """The step with the fewest digits, as a step or as a rate, that fits within `spread`: 0.02, or 1/60."""
    allowed = spread + 1e-14 * elapsed[-1]
    for step in _roundings(fitted, digits):
        if (
            abs(elapsed[-1] - step * positions[-1]) <= allowed
            and np.ptp(step * positions - elapsed) <= allowed
        ):
            return step
    return fitted


def _roundings(step: float, most_digits: int) -> Iterator[float]:
    for digits in range(1, most_digits + 1):
        yield float(f"{step:.{digits}g}")
        yield 1 / float(f"{1 / step:.{digits}g}")
