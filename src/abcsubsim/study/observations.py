"""From the files of a study to one ground motion and one table of measurements, on one clock.

Nothing measured is ever interpolated. The table has a row for each time at which any channel has a value, and
the simulator is read at those times.
"""

import math
import os
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.records import Record
from abcsubsim.study.data_files import DataFiles
from abcsubsim.study.document.source import Key, Source
from abcsubsim.study.events import Channel, Event
from abcsubsim.study.keys.data import ANY_QUANTITY, ChannelSpec
from abcsubsim.study.keys.study import StudySpec
from abcsubsim.study.limits import MAX_MEASURED_VALUES

_SAME_TIME = 1e-3
"""Times that differ by less than this share of the shortest step are one time."""


@dataclass(frozen=True, kw_only=True)
class Measured:
    """One channel as it was read, and the part of it that counts."""

    key: Key
    spec: ChannelSpec
    path: Path
    record: Record
    times: Floats
    values: Floats


@dataclass(frozen=True)
class Readings:
    ground: Record
    """Scaled, and whole."""
    measured: tuple[Measured, ...]
    observations: Event


def read_observations(study: StudySpec) -> Readings:
    files = DataFiles(study.source)
    as_read = _read_ground(study, files)
    measured = tuple(
        _read_channel(study, files, index, as_read.start) for index in range(len(study.measurements.channels))
    )
    ground = from_rest(as_read)
    slack = _SAME_TIME * min(ground.dt, *(each.record.dt for each in measured))
    for each in measured:
        _require_within_ground(study, each, ground, slack)
    _require_distinct(measured, study.source)
    _require_scales_if_mixed(measured, study.source)
    times, values = _merge(measured, slack, study.source)
    times = np.clip(times - ground.start, 0, (len(ground.values) - 1) * ground.dt)
    observations = Event(
        ground=ground.values[: max(math.ceil(times[-1] / ground.dt), 1) + 1],
        ground_dt=ground.dt,
        times=times,
        values=values,
        channels=_channels(measured, study),
        notices=_notices(study, ground, measured),
        label=ground.label,
    )
    return Readings(as_read, measured, observations)


def _read_ground(study: StudySpec, files: DataFiles) -> Record:
    spec = study.excitation
    record = files.series(spec, ("excitation",), ("excitation", "file"), "acceleration", gaps=False)
    if record.peak == 0 and any(model.law for model in study.models.values()):
        problem = (
            f"the ground motion in {spec.file} is 0 throughout, so no model would move. Check the column"
        )
        raise study.source.error(("excitation", "file"), problem)
    return replace(record, values=record.values * spec.scale)


def from_rest(ground: Record) -> Record:
    """A record whose first time is one step has left out the rest at t = 0."""
    if not math.isclose(ground.start, ground.dt, rel_tol=_SAME_TIME * 10):
        return ground
    notice = (
        f"The ground motion's first sample is at {ground.start:g} s, so it is taken to rise from 0 at t = 0."
    )
    return replace(ground, values=np.append(0.0, ground.values), start=0.0, notices=(*ground.notices, notice))


def _read_channel(study: StudySpec, files: DataFiles, index: int, ground_start: float) -> Measured:
    own, key = study.measurements.channels[index], ("measurements", "channels", index)
    spec = study.measurements.reading(own)
    file_key = (*key, "file") if own.file else ("measurements", "file")
    record = files.series(
        spec, key, file_key, None if spec.quantity == ANY_QUANTITY else spec.quantity, gaps=True
    )
    path = study.source.resolve(spec.file or "")
    if not record.timed and spec.start is None:
        record = replace(record, start=ground_start)
    first, last = study.measurements.window or (-math.inf, math.inf)
    times, slack = record.times, _SAME_TIME * record.dt
    counts = ~np.isnan(record.values) & (times >= first - slack) & (times <= last + slack)
    if counts.sum() < 2:
        span = f"{path} runs from {times[0]:g} to {times[-1]:g} s"
        problem = f"this leaves channel {index + 1} fewer than two values: {span}. Widen or move the window"
        raise study.source.error(("measurements", "window"), problem)
    values = record.values[counts] * spec.factor
    return Measured(key=key, spec=spec, path=path, record=record, times=times[counts], values=values)


def _require_within_ground(study: StudySpec, measured: Measured, ground: Record, slack: float) -> None:
    start, end = ground.start, ground.start + (len(ground.values) - 1) * ground.dt
    first, last = measured.times[0], measured.times[-1]
    if start - slack <= first and last <= end + slack:
        return
    if first < start - slack:
        problem = f"starts at {start:.12g} s, after the measurements in {measured.path} do, at {first:.12g} s"
    else:
        problem = f"ends at {end:.12g} s, before the measurements in {measured.path} do, at {last:.12g} s"
    raise study.source.error(
        ("excitation", "file"),
        f"the ground motion in {study.source.resolve(study.excitation.file)} {problem}. "
        f"Give a record that covers them, or put `window: [{start:.12g}, {end:.12g}]` under `measurements`; "
        "if the clocks differ, give `start`",
    )


def _require_distinct(measured: tuple[Measured, ...], source: Source) -> None:
    """Data that count twice make the evidence twice as sure as it should be."""
    seen: dict[tuple[Path, str | None, int], int] = {}
    for number, each in enumerate(measured, 1):
        first = seen.setdefault((each.path.resolve(), each.spec.sheet, each.record.channel), number)
        if first != number:
            problem = f"this reads the same column of {each.path} as channel {first}. Choose another `column`"
            raise source.error(each.key, f"{problem}, or remove one of the two")


def _require_scales_if_mixed(measured: tuple[Measured, ...], source: Source) -> None:
    for each in measured:
        if each.record.unit != measured[0].record.unit and not each.spec.scale:
            units = " and ".join(channel.record.unit or "no unit" for channel in (measured[0], each))
            cure = "Give every channel a `scale`: the standard deviation of its errors, in SI"
            raise source.error(each.key, f"channels in {units} cannot be summed as they are. {cure}")


def _merge(measured: tuple[Measured, ...], slack: float, source: Source) -> tuple[Floats, Floats]:
    every = np.sort(np.concatenate([each.times for each in measured]))
    times = every[np.append(True, np.diff(every) > slack)]
    if len(times) * len(measured) > MAX_MEASURED_VALUES:
        problem = (
            f"times × channels is {len(times) * len(measured):,}, past the limit of {MAX_MEASURED_VALUES:,}"
        )
        raise source.error(("measurements",), f"{problem}. Give a shorter `window`, or fewer channels")
    values = np.full((len(times), len(measured)), np.nan)
    for column, each in enumerate(measured):
        values[np.searchsorted(times, each.times, side="right") - 1, column] = each.values
    return times, values


def _channels(measured: tuple[Measured, ...], study: StudySpec) -> tuple[Channel, ...]:
    names = [each.spec.name or _default_name(each) for each in measured]
    return tuple(
        Channel(
            name=name if names.count(name) == 1 else f"{name} (channel {number})",
            quantity=each.spec.quantity,
            story=each.spec.story or int(len(study.masses) == 1 and each.spec.quantity != ANY_QUANTITY),
            unit=each.record.unit,
            scale=each.spec.scale or 1.0,
        )
        for number, (name, each) in enumerate(zip(names, measured, strict=True), 1)
    )


def _default_name(measured: Measured) -> str:
    choice = measured.spec.choice
    return choice if isinstance(choice, str) else measured.record.name or measured.path.stem


def _notices(study: StudySpec, ground: Record, measured: tuple[Measured, ...]) -> tuple[str, ...]:
    notices = list(ground.notices)
    if ground.start:
        notices.append(
            f"Times in the results count from the ground motion's first sample, at {ground.start:.12g} s."
        )
    for each in measured:
        notices += each.record.notices
        if each.spec.dt and not each.record.timed and each.spec.start is None:
            notices.append(
                f"{each.path}: it has no times, so its first sample is set beside the ground motion's first. "
                "If it is later, give `start`."
            )
        if np.ptp(each.values) == 0:
            notices.append(
                f"{each.path}: {_default_name(each)!r} never changes. If the sensor is dead, leave it out."
            )
    steps = [each.record.dt for each in measured]
    if max(steps) > 1.01 * min(steps) and "ar1" in map(study.error_model, study.models):
        notices.append(
            "The channels have different rates, but `ar1` gives them one correlation from sample to sample."
        )
    # Notices are stored and published, so they name files as the study does, whatever folder it is run from.
    folder = f"{study.source.path.parent}{os.sep}"
    return tuple(dict.fromkeys(notice.removeprefix(folder) for notice in notices))
