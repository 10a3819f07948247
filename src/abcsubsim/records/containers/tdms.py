"""National Instruments' TDMS: groups of channels, each with its properties."""

import io
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from abcsubsim.records.channel import Channel
from abcsubsim.records.containers.variables import Variable, array_variables
from abcsubsim.records.files.limits import MAX_VALUES, check_size
from abcsubsim.records.files.refusal import Refusal, quoted
from abcsubsim.records.units import time_unit

NAME = "TDMS file"
_UNSET_STEP = 1.0
"""What LabVIEW writes for values that came with no timing."""


def recognises(data: bytes) -> bool:
    return data.startswith(b"TDSm")


def variables(data: bytes) -> Iterator[Variable]:
    from nptdms import TdmsFile

    with _complaints() as complaints, TdmsFile.open(io.BytesIO(data)) as file:
        cut = file.file_status.incomplete_final_segment
        notices = ("it ends early, as when a logger is switched off. What it holds was read.",) if cut else ()
        check_size(sum(len(c) for group in file.groups() for c in group.channels()), MAX_VALUES, "values")
        yield from _properties((), file)
        for group in file.groups():
            yield from _properties((group.name,), group)
            for channel in group.channels():
                complaints.clear()
                values = np.asarray(channel[:])
                yield from _channel((group.name, channel.name), values, channel, notices, complaints)


def _properties(path: tuple[str, ...], member: Any) -> Iterator[Variable]:
    for key, value in member.properties.items():
        yield from array_variables((*path, key), np.asarray(value))


def _channel(
    name: tuple[str, str], values: np.ndarray, channel: Any, notices: tuple[str, ...], complaints: list[str]
) -> Iterator[Variable]:
    if values.size < 2 or values.dtype.kind not in "fiu":
        yield from array_variables(name, values)
        return
    said = channel.properties
    axis, step = str(said.get("wf_xunit_string", "")), said.get("wf_increment", _UNSET_STEP)
    fault = None
    if axis.lower() == "hz" or str(said.get("wf_xname", "")).lower().startswith("freq"):
        fault = Refusal(f"{quoted(name[1])} is a spectrum, over frequencies. Give a time series.")
    elif unscaled := [text for text in complaints if "scal" in text.lower()]:
        fault = Refusal(f"{quoted(name[1])} cannot be scaled ({quoted(unscaled[0])}). Export it as text.")
    yield name, Channel(values.astype(float), fault=fault, notices=notices)
    yield from _properties(name, channel)
    if unit := said.get("unit_string") or said.get("NI_UnitDescription"):
        yield (*name, "units"), str(unit)
    if step != _UNSET_STEP:
        yield (*name, "dt"), np.array(float(step) * (time_unit(axis) or 1.0))


@contextmanager
def _complaints() -> Iterator[list[str]]:
    """The library only logs that it passed over a scaling, and would print that beside our own messages."""
    from nptdms.log import log_manager

    heard: list[str] = []

    def hear(record: logging.LogRecord) -> bool:
        heard.append(record.getMessage())
        return False

    log_manager.console_handler.addFilter(hear)
    try:
        yield heard
    finally:
        log_manager.console_handler.removeFilter(hear)
