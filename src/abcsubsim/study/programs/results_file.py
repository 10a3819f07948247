"""The table that a program leaves, at the times of the measurements."""

from pathlib import Path

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.errors import AbcSubSimError, InputError, SimulatorError
from abcsubsim.records import read_columns


class CallFailed(AbcSubSimError):
    """Of one draw. The message says what the program did, as in "wrote no results.out"."""


def read_results(path: Path, times: Floats, channels: int) -> Floats:
    """(times, channels). With a first column of times it is interpolated. Without, its rows are `times`."""
    if not path.is_file() or not path.stat().st_size:
        raise CallFailed(f"wrote no {path.name}")
    try:
        columns = list(read_columns(path, layout="columns").channels)
        columns = [*filter(None, [columns[0].time]), *columns]
        if fault := next((each.fault for each in columns if each.fault), None):
            raise InputError(str(fault))
    except InputError as error:
        raise CallFailed(
            f"wrote a {path.name} that is no table of numbers "
            f"({str(error).removeprefix(f'{path}').strip(':, ')})"
        ) from None
    table = np.column_stack([each.values for each in columns])
    if len(times) == 1 and table.size == channels:  # A lone row, as of one mode, is read as a column.
        return table.reshape(1, channels)
    if table.shape[1] == channels and len(table) == len(times):
        if _are_times(table[:, 0], times):
            raise SimulatorError(
                f"the first column of the program's {path.name} holds the times, so a channel is missing"
            )
        return table
    if table.shape[1] == channels + 1 and (np.diff(table[:, 0]) > 0).all():
        return _interpolated(path.name, table[:, 0], table[:, 1:], times)
    if len(table) < len(times) and (table.shape[1] == channels or len(table) < 3 or table.shape[1] == 1):
        raise CallFailed(f"stopped after {len(table):,} of the {len(times):,} rows of {path.name}")
    raise SimulatorError(
        f"the program's {path.name} has {len(table):,} rows of {table.shape[1]} columns, where the "
        f"measurements need {len(times):,} rows of {channels}. Write one column a channel, after a column "
        "of rising times if the rows are not at the measurements' times"
    )


def _are_times(column: Floats, times: Floats) -> bool:
    """Or one step later, as a recorder writes them. Two values may match by chance, as modes may."""
    return len(times) > 2 and any(
        np.allclose(column, times + lag, rtol=1e-4, atol=0) for lag in (0, times[1] - times[0])
    )


def _interpolated(name: str, own: Floats, values: Floats, times: Floats) -> Floats:
    slack = 1e-5 * max(abs(times[-1]), times[-1] - times[0])  # A solver prints its clock to few digits.
    if len(own) < 2 or own[-1] < times[-1] - slack:
        raise CallFailed(
            f"stopped at {own[-1]:g} s in {name}, before the measurements end at {times[-1]:g} s"
        )
    if own[0] > times[0] + slack:
        if own[0] > 1.5 * (own[1] - own[0]):
            raise SimulatorError(
                f"the program's {name} starts at {own[0]:g} s, after the measurements do, at {times[0]:g} s. "
                "Record from the start, or give the measurements a `window`"
            )
        # A recorder writes after each step, and so leaves out the state of rest.
        own, values = np.append(0.0, own), np.vstack([0 * values[:1], values])
    return np.column_stack([np.interp(times, own, each) for each in values.T])
