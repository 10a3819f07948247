"""MATLAB files. Each vector is a column, and so is each series of a matrix, whichever way it runs."""

import re
from dataclasses import replace

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.records.channel import Channel, Contents
from abcsubsim.records.files.limits import MAX_CHANNELS, check_size
from abcsubsim.records.files.refusal import Refusal, one_line, quoted
from abcsubsim.records.options import Options
from abcsubsim.records.tables.layout import arrange, is_time_name
from abcsubsim.records.tables.matlab_variables import Variables, is_version_4, load_variables

NAME = "MATLAB file"
_STEPS = ("dt", "deltat", "delta_t", "timestep", "time_step")
_RATES = ("fs", "samplerate", "sample_rate", "samplingrate", "sampling_rate")


def recognises(data: bytes) -> bool:
    return (data[126:128] in (b"IM", b"MI") and b"\0" in data[124:126]) or is_version_4(data)


def read(data: bytes, options: Options) -> Contents:
    variables = load_variables(data)
    arrays = {
        name: v for name, v in variables.items() if not isinstance(v, str) and v.size > 1 and v.ndim <= 2
    }
    if not arrays:
        cure = "Save the record as plain vectors; a table, a timeseries or a cell array is not read."
        raise Refusal(f"the file holds no vector or matrix of real numbers. {cure}")
    check_size(sum(min(np.atleast_2d(array).shape) for array in arrays.values()), MAX_CHANNELS, "channels")
    times = [Channel(a.ravel(), _last_part(n)) for n, a in arrays.items() if _is_time_vector(n, a)]
    channels = [
        channel
        for name, array in arrays.items()
        if not _is_time_vector(name, array)
        for channel in _channels(name, array, times, options.layout)
    ]
    if not channels:
        raise Refusal("the file holds times and nothing else. Save the record with them.")
    dt, unit = _stated_step(variables), _stated_unit(variables)
    return Contents([replace(channel, dt=dt, unit=unit) for channel in channels])


def _last_part(name: str) -> str:
    return name.rpartition(".")[2]


def _is_time_vector(name: str, array: Floats) -> bool:
    return is_time_name(_last_part(name)) and array.size in array.shape


def _channels(name: str, array: Floats, times: list[Channel], layout: str | None) -> list[Channel]:
    matrix = np.atleast_2d(array)
    series = (
        matrix if matrix.shape[0] < matrix.shape[1] and (layout != "rows" or len(matrix) == 1) else matrix.T
    )
    own_times = [time for time in times if len(time.values) == series.shape[1]]
    if times and not own_times and len(series) == 1:
        problem = f"{quoted(name)} has {series.size} values, but the times have {len(times[0].values)}."
        return [Channel(series[0], one_line(name), fault=Refusal(f"{problem} Save one time for each value."))]
    columns = [Channel(values, name=one_line(name)) for values in series]
    if own_times:
        channels = arrange([*own_times, *columns], "columns")
    else:
        channels = arrange([replace(column, name="") for column in columns], layout or "columns")
    if len(channels) == 1:
        return [replace(channels[0], name=one_line(name))]
    return [replace(channel, name=one_line(f"{name}_{k}")) for k, channel in enumerate(channels, 1)]


def _stated_step(variables: Variables) -> float | None:
    steps = set()
    for name, value in variables.items():
        word = _last_part(name).lower()
        if not isinstance(value, str) and value.size == 1 and word in _STEPS + _RATES:
            number = float(value.item())
            steps.add(float(f"{1 / number if word in _RATES and number else number:.15g}"))
    if steps and max(steps) > min(steps) * (1 + 1e-6):
        raise Refusal(f"its variables state time steps from {min(steps):g} to {max(steps):g} s. Keep one.")
    return min(steps, default=None)


def _stated_unit(variables: Variables) -> str:
    units = {
        v
        for n, v in variables.items()
        if isinstance(v, str) and re.fullmatch("units?", _last_part(n).lower())
    }
    if len(units) > 1:
        raise Refusal("its variables state different units. Save one file for each.")
    return one_line(*units)
