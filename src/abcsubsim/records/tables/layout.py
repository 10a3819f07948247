"""Decide what the columns of a table are: times, channels, or one record with several values a row."""

import re
from dataclasses import replace

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.records.channel import Channel
from abcsubsim.records.files.refusal import Refusal, quoted
from abcsubsim.records.units import named_quantity, parse_unit

_TIME_NAME = re.compile(
    r"(elapsed|rel|relative)?[ _]?(t|times?|timestamp|sec|seconds|zeit|temps|tiempo|tempo|zaman"
    r"|时间|時間|時刻)([ _,/]+(in )?(?P<unit>s|secs?|seconds|ms|msec|us))?"
)
_ROW_NUMBER = re.compile(r"|#|i|n|no\.?|nr\.?|index|row|sample|step|point|unnamed: 0")
_PADDING_STEPS = 10
_CHOOSE = "Give --layout, or `layout:` in a study: rows for one record, or columns for a channel each."


def is_time_name(name: str) -> bool:
    return bool(_TIME_NAME.fullmatch(name.strip().lower()))


def looks_like_time(values: Floats) -> bool:
    """It nearly always rises. A few faults must not hide a time column: they are to be refused by line."""
    steps = np.diff(values[np.isfinite(values)])
    if not steps.size or (np.mean(steps >= 0) < 0.9 and not _even(steps)):
        return False
    return bool(np.mean(steps > 0) > 0.05 or _even(steps))


def _even(steps: Floats) -> bool:
    usual = np.median(steps)
    return bool(usual != 0 and np.mean(np.abs(steps / usual - 1) < 0.01) > 0.6)


def arrange(columns: list[Channel], layout: str | None, stated_count: int | None = None) -> list[Channel]:
    if layout == "rows":
        return [_wrapped(columns)]
    if _are_pairs(columns):
        return _timed(times := _wrapped(columns[::2]), [times, _wrapped(columns[1::2])])
    time = _named_time(columns)
    if len(columns) > 1 and columns[0] is not time and _is_row_number(columns, time):
        columns = columns[1:]
    if time is None and len(columns) > 1 and _may_be_time(columns, stated_count):
        time = columns[0]
    if time is not None:
        return _timed(time, columns)
    if len(columns) == 1:
        return [_not_times(columns[0])]
    if layout == "columns" or (any(c.name for c in columns) and not _is_count(columns, stated_count)):
        return [_not_times(column) for column in columns]
    return [_wrapped(columns) if _surely_wrapped(columns, stated_count) else _probably_wrapped(columns)]


def _are_pairs(columns: list[Channel]) -> bool:
    """Old listings have several (time, value) pairs a row."""
    if len(columns) < 4 or len(columns) % 2 or any(column.name for column in columns):
        return False
    times, values = _wrapped(columns[::2]).values, _wrapped(columns[1::2]).values
    return len(times) == len(values) and looks_like_time(times) and _even(np.diff(times))


def _named_time(columns: list[Channel]) -> Channel | None:
    found = [column for column in columns if _is_time(column)]
    found = [column for column in found if not np.isnan(column.values).all()] or found
    by_name = [column for column in found if is_time_name(column.name)]
    found = by_name or found
    for other in found[1:]:
        if not np.array_equal(other.values, found[0].values, equal_nan=True):
            problem = (
                f"there are two different time columns, {quoted(found[0].name)} and {quoted(other.name)}."
            )
            raise Refusal(f"{problem} Keep one, or save one file for each.")
    return found[0] if found else None


def _is_time(column: Channel) -> bool:
    unit = parse_unit(column.unit)
    if unit is not None and unit.quantity != "time":
        return False
    # `acc (S)` points south.
    return is_time_name(column.name) or (unit is not None and looks_like_time(column.values))


def _is_row_number(columns: list[Channel], time: Channel | None) -> bool:
    """Without a name or a time column beside it, a column of 1, 2, 3 may itself be the time."""
    first = columns[0]
    if not (_ROW_NUMBER.fullmatch(first.name.lower()) and np.all(np.diff(first.values) == 1)):
        return False
    return bool(time or first.name) or (len(columns) > 2 and _rises_evenly(columns[1].values))


def _may_be_time(columns: list[Channel], stated_count: int | None) -> bool:
    first = columns[0]
    if parse_unit(first.unit) or named_quantity(first.name) or _is_count(columns, stated_count):
        return False
    # Dates are no numbers, but are to be refused as times.
    return looks_like_time(first.values) or bool(
        first.fault and not first.name and np.isnan(first.values).all()
    )


def _timed(time: Channel, columns: list[Channel]) -> list[Channel]:
    others = [column for column in columns if column is not time and not _is_time(column)]
    if not others:
        raise Refusal(
            "the table has times and nothing else. Check that the cells are separated alike in every row."
        )
    spelled = _TIME_NAME.fullmatch(time.name.lower())
    if not time.unit and spelled and spelled["unit"]:
        time = replace(time, unit=spelled["unit"])
    notices: tuple[str, ...] = ()
    if time.name and not _is_time(time):
        notices = (f"the first column, {quoted(time.name)}, was taken as the time in seconds.",)
    if _ends_in_padding(time.values, others):
        notices += (f"the last point, far out at time {time.values[-1]:g}, is padding and was dropped.",)
        time, others = _shortened(time), [_shortened(column) for column in others]
    return [replace(column, time=time, notices=notices) for column in others]


def _ends_in_padding(times: Floats, columns: list[Channel]) -> bool:
    """Simulink inputs often end in one zero, long after the record, to hold the ground still."""
    if len(times) < 4 or not np.isfinite(times).all() or np.abs(times).max() > 1e300:
        return False
    far = times[-1] - times[-2] > _PADDING_STEPS * np.diff(times[:-1]).max() > 0
    return bool(far) and all(column.values[-1] in (0, column.values[-2]) for column in columns)


def _shortened(column: Channel) -> Channel:
    return replace(
        column, values=column.values[:-1], lines=None if column.lines is None else column.lines[:-1]
    )


def _rises_evenly(values: Floats) -> bool:
    steps = np.diff(values)
    return bool(steps.size and np.all(steps > 0) and _even(steps))


def _not_times(column: Channel) -> Channel:
    if len(column.values) < 20 or not _rises_evenly(column.values):
        return column
    return replace(column, notices=("the values rise evenly, as times do. Check that they are the record.",))


def _ends_short(columns: list[Channel]) -> bool:
    """Only the end of the last row is empty, as when a record does not fill it."""
    cells = np.column_stack([column.values for column in columns]).ravel()
    empty = np.isnan(cells)
    missing = int(empty.sum())
    return 0 < missing < len(columns) and bool(empty[-missing:].all())


def _is_count(columns: list[Channel], stated_count: int | None) -> bool:
    return stated_count == sum(np.count_nonzero(~np.isnan(column.values)) for column in columns)


def _surely_wrapped(columns: list[Channel], stated_count: int | None) -> bool:
    return _is_count(columns, stated_count) or _ends_short(columns)


def _probably_wrapped(columns: list[Channel]) -> Channel:
    """Neighbours in time differ least. If those are the cells of a column, the columns may be channels."""
    cells = np.nan_to_num(np.column_stack([column.values for column in columns])).clip(-1e100, 1e100)
    if len(cells) > 1 and np.abs(np.diff(cells, axis=0)).mean() < 0.8 * np.abs(np.diff(cells.ravel())).mean():
        raise Refusal(
            f"the {len(columns)} columns have no times, and may be channels or one record. {_CHOOSE}"
        )
    notice = (
        f"read as one record of {len(columns)} values a row. If each column is a channel, give the layout."
    )
    return replace(_wrapped(columns), notices=(notice,))


def _wrapped(columns: list[Channel]) -> Channel:
    values = np.column_stack([column.values for column in columns]).ravel()
    present = np.flatnonzero(~np.isnan(values))
    end = max(len(values) - len(columns), int(present[-1]) if present.size else 0) + 1
    lines = None if columns[0].lines is None else np.repeat(columns[0].lines, len(columns))[:end]
    fault = next((column.fault for column in columns if column.fault), None)
    return Channel(values[:end], unit=columns[0].unit, lines=lines, fault=fault)
