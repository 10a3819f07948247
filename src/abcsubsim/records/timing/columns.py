"""Which columns keep time, and which of them to go by."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.records.channel import Channel
from abcsubsim.records.files.refusal import Refusal, quoted
from abcsubsim.records.timing.stamps import unwrapped
from abcsubsim.records.units import parse_unit, time_unit

SAMPLES = "samples"
"""The unit of a column that counts the samples."""
_UNIT = r"s|secs?|seconds|ms|msec|us"
_TIME_NAME = re.compile(
    r"(elapsed|rel|relative)?[ _]?(t|times?|timestamp|sec|seconds|zeit|temps|tiempo|tempo|zaman"
    rf"|时间|時間|時刻)([ _,/]+(in )?(?P<unit>{_UNIT}))?"
)
_LOGGER_UNIT = rf"{_UNIT}|ns|(?:milli|micro|nano)(?:s|secs?|seconds)"
_LOGGER_TIME = re.compile(
    r"(?=.*(time|stamp|epoch|elapsed|date|clock|utc|millis|micros|nanos|^t ))"
    r"( ?(time|stamp|epoch|elapsed|date|clock|utc|unix|posix|iso|local|system|sensor|device|chip|host|logging"
    r"|sample|event|running|run|total|test|absolute|abs|relative|rel|up|since|start|boot|1970|in|t"
    rf"|(?P<unit>{_LOGGER_UNIT})))+"
)
_COUNTER = re.compile(
    r"(packet|sample|frame|scan|seq|sequence|record) ?(counter|count|number|num|no|nr|index|id)?"
    r"|counter|index|no|nr"
)
_XSENS_TIME = ("sampletimefine", "sample time fine")
_XSENS_ACCELERATION = re.compile(r"(free ?)?acc ?[xyzenu]")
_SOURCE = re.compile(r"(sensor|device|node|imu|tag) ?(id|name|type|tag)?|type|id|address|mac")
_LONGEST_NAME = 40


def is_time_name(name: str) -> bool:
    """A plain name for time. Loggers have many more: see `names_time`."""
    return bool(_TIME_NAME.fullmatch(name.strip().lower()))


def names_time(name: str) -> bool:
    return is_time_name(name) or _words(name) in _XSENS_TIME or bool(_LOGGER_TIME.fullmatch(_words(name)))


def looks_like_time(values: Floats) -> bool:
    """It nearly always rises. A few faults must not hide a time column: they are to be refused by line."""
    finite = np.isfinite(values)
    steps = np.diff(values if finite.all() else values[finite])
    if not steps.size or (np.mean(steps >= 0) < 0.9 and not are_even(steps)):
        return False
    return bool(np.mean(steps > 0) > 0.05 or are_even(steps))


def are_even(steps: Floats) -> bool:
    usual = np.median(steps)
    return bool(usual != 0 and np.mean(np.abs(steps / usual - 1) < 0.01) > 0.6)


def is_time(column: Channel) -> bool:
    """By a plain name, or by its unit."""
    unit = parse_unit(column.unit)
    if unit is not None and unit.quantity != "time":
        return False
    # `acc (S)` points south.
    return is_time_name(column.name) or (unit is not None and looks_like_time(column.values))


def split_time(columns: list[Channel]) -> tuple[Channel | None, list[Channel]]:
    """The time column that the names, the units or the dates mark, and the columns that keep no time."""
    plain = [column for column in columns if is_time(column)]
    named = _filled([column for column in plain if is_time_name(column.name)]) or _filled(plain)
    if named and all(_is_in_known_units(column) and not column.logged for column in named):
        # Beside such a column, a date or a counter is a channel like any other.
        return _with_unit(_the_one(named)), [column for column in columns if column not in plain]
    clocks = [column for column in columns if column in plain or _is_clock(column)]
    counters = [column for column in columns if column not in clocks and _is_counter(column)]
    others = [column for column in columns if column not in clocks and column not in counters]
    if any(_words(column.name) in _XSENS_TIME for column in columns):
        others = [_with_xsens_unit(column) for column in others]
    times = [*map(_with_unit, clocks), *map(_as_counter, counters)]
    if not times:
        return None, columns
    best = min(map(_rank, times))
    alike = [time for time in times if _rank(time) == best]
    return (alike[0] if alike[0].logged or best > 0 else _the_one(alike)), others


def own_times(columns: list[Channel]) -> list[tuple[Channel, Channel]]:
    """The (time, channel) pairs of a table in which each group of channels follows times of its own."""
    times = [column for column in columns if not column.logged and is_time(column)]
    stems = {
        "stamp" if "timestamp" in t.name.lower() else t.name.lower().rstrip("0123456789_. ") for t in times
    }
    if len(times) < 2 or len(stems) > 1 or not _the_one(times).fault:
        return []
    if columns[-1] in times or any(a in times and b in times for a, b in pairwise(columns)):
        return []
    pairs, time = [], _with_unit(times[0])
    for column in columns:
        if column in times:
            time = _with_unit(column)
        elif not column.logged:
            pairs.append((time, column))
    return pairs


def unless_mixed(time: Channel, others: list[Channel]) -> Channel:
    """Some apps write the rows of all their sensors into one table, with a column that tells them apart."""
    for column in others:
        if (
            _SOURCE.fullmatch(_words(column.name))
            and _alternates(column)
            and not are_even(np.diff(time.values))
        ):
            problem = f"column {quoted(column.name)} shows that the rows are from several sensors."
            return replace(time, fault=Refusal(f"{problem} Save one file for each."))
    return time


def _alternates(column: Channel) -> bool:
    if column.fault:
        return column.varies
    return 1 < len(np.unique(column.values[:1000])) <= min(20, len(column.values) / 4)


def _words(name: str) -> str:
    return re.sub(r"[\W_]+", " ", name.lower()).strip() if len(name) <= _LONGEST_NAME else ""


def _filled(columns: list[Channel]) -> list[Channel]:
    return [column for column in columns if column.logged or not np.isnan(column.values).all()]


def _the_one(times: list[Channel]) -> Channel:
    for other in times[1:]:
        if not np.array_equal(other.values, times[0].values, equal_nan=True):
            problem = (
                f"there are two different time columns, {quoted(times[0].name)} and {quoted(other.name)}."
            )
            fault = Refusal(f"{problem} Keep one, or save one file for each.")
            return replace(times[0], fault=fault)
    return times[0]


def _is_in_known_units(time: Channel) -> bool:
    """It says so, or it rises as slowly as seconds do."""
    head = time.values[:1000]
    return bool(_with_unit(time).unit or len(head) < 2 or not np.median(np.diff(head)) >= 1)


def _is_clock(column: Channel) -> bool:
    if column.logged or _words(column.name) in _XSENS_TIME:
        return True
    unit = parse_unit(column.unit)
    if unit and unit.quantity != "time":
        return False
    return names_time(column.name) and (
        looks_like_time(column.values) or np.isnan(column.values).all().item()
    )


def _is_counter(column: Channel) -> bool:
    if parse_unit(column.unit) and column.unit != "N" or not _COUNTER.fullmatch(_words(column.name)):
        return False
    return len(column.values) > 1 and bool(np.mean(np.diff(column.values) == 1) > 0.5)


def _as_counter(column: Channel) -> Channel:
    period = 2 ** np.ceil(np.log2(max(float(np.nanmax(column.values)), 1) + 1))
    values = unwrapped(column.values, period) if period in (2**8, 2**16, 2**32) else column.values
    return replace(column, values=values, unit=SAMPLES, logged=True)


def _with_unit(time: Channel) -> Channel:
    if time.unit:
        return time
    if _words(time.name) in _XSENS_TIME and not np.isnan(time.values).any() and len(time.values) > 1:
        ticks = unwrapped(time.values, 2**32)
        # Xsens DOT counts microseconds, at up to 120 Hz. The other Xsens sensors count at 10 kHz.
        tick = 1e-6 if np.median(np.diff(ticks)) > 4000 else 1e-4
        return replace(time, values=(ticks - ticks[0]) * tick, unit="s", logged=True)
    spelled = _TIME_NAME.fullmatch(time.name.lower()) or _LOGGER_TIME.fullmatch(_words(time.name))
    return replace(time, unit=spelled["unit"]) if spelled and spelled["unit"] else time


def _with_xsens_unit(column: Channel) -> Channel:
    bare = not column.unit and _XSENS_ACCELERATION.fullmatch(_words(column.name))
    return replace(column, unit="m/s2") if bare else column


def _rank(time: Channel) -> int:
    """The lower, the better it tells the time of a sample."""
    if np.isnan(time.values).all():
        return 6 if time.fault else 7
    if time.unit == SAMPLES:
        return 5
    if time.origin is not None:
        return 3
    if not time_unit(time.unit):
        return 2 if _is_in_known_units(time) else 4
    return 0 if time.values[0] * (time_unit(time.unit) or 1) < 1e8 and not time.logged else 1
