"""From the files of an event to one excitation and one table of measurements, on one clock.

Nothing measured is ever interpolated. The table has a row for each time at which any channel has a value, and
the simulator is read at those times.
"""

import math
import os
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from abcsubsim.arrays import Booleans, Floats
from abcsubsim.records import Record
from abcsubsim.study.document.source import Key, Source
from abcsubsim.study.events import NOTHING, Channel, Event, Filtering, Loading, Setting
from abcsubsim.study.keys.data import ANY_QUANTITY, SOLVE, ChannelSpec
from abcsubsim.study.keys.events import EventSpec
from abcsubsim.study.keys.priors import PriorSpec
from abcsubsim.study.keys.study import StudySpec
from abcsubsim.study.limits import MAX_MEASURED_VALUES
from abcsubsim.study.reading.data_files import DataFiles
from abcsubsim.study.reading.excitations import SAME_TIME, Input, read_input
from abcsubsim.study.reading.excitations import from_rest as from_rest
from abcsubsim.study.signals.band_pass import BandPass
from abcsubsim.study.signals.derivatives import as_acceleration
from abcsubsim.study.signals.inputs import REACH
from abcsubsim.study.signals.sensors import delay_range

_LESS_RINGING = 0.95
"""A channel's ends are mirrored if that leaves no more than this share of its energy in the band."""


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
    input: Input | None
    measured: tuple[Measured, ...]
    observations: Event


def read_event(study: StudySpec, name: str, files: DataFiles) -> Readings:
    spec, key, source = study.all_events[name], study.event_key(name), study.source
    has_law = any(model.law for model in study.models.values())
    drive = read_input(spec.excitation, (*key, "excitation"), files, has_law) if spec.excitation else None
    count = len(spec.measured.channels)
    measured = tuple(_read_channel(spec, key, files, index, drive) for index in range(count))
    slack = SAME_TIME * min(drive.mixed.dt if drive else math.inf, *(each.record.dt for each in measured))
    if drive:
        for each in measured:
            _require_within_input(spec, key, source, each, drive, slack)
    _require_distinct(measured, source)
    _require_scales_if_mixed(measured, source)
    corners, spans = np.array(spec.measured.band_pass or ()), measured
    if corners.size:
        with source.at(*key, "measurements", "band_pass"):
            spans = tuple(_with_margins(each, corners, spec, drive, has_law) for each in measured)
    times, values = _merge(spans, slack, (*key, "measurements"), source)
    first, last = min(each.times[0] for each in measured), max(each.times[-1] for each in measured)
    window = slice(*(int(row) for row in np.searchsorted(times, [first, last], side="right") - [1, 0]))
    event = Event(
        ground=np.empty(0),
        ground_dt=math.nan,
        times=times,
        values=values,
        channels=_channels(measured, study),
        notices=_notices(study, drive, measured),
        label=(drive.mixed if drive else measured[0].record).label,
        name=name if study.events else None,
        loading=Loading(quantity=NOTHING),
    )
    event = _zeroed(_on_the_clock_of(drive, event) if drive else event, window)
    if corners.size:
        with source.at(*key, "measurements", "band_pass"):
            event = _filtered(event, corners, window)
    return Readings(drive, measured, event)


def _with_margins(
    measured: Measured, corners: Floats, event: EventSpec, drive: Input | None, has_law: bool
) -> Measured:
    """With what the filter feels on each side of the window, as far as a response can be simulated there."""
    record, (first, last) = measured.record, measured.times[[0, -1]]
    margin = BandPass.at(measured.times, corners).memory
    start, end = first - margin, last + margin
    if drive and event.excitation:
        goes_on = event.excitation.periodic and not event.excitation.window
        start = max(start, drive.mixed.start)
        end = end if goes_on else min(end, drive.mixed.times[-1])
    elif has_law:  # Before its window, a decay may still be driven.
        start = first
    kept = _rows_between(record, min(start, first), max(end, last))
    return replace(measured, times=record.times[kept], values=record.values[kept] * measured.spec.factor)


def _rows_between(record: Record, first: float, last: float) -> Booleans:
    times, slack = record.times, SAME_TIME * record.dt
    return ~np.isnan(record.values) & (times >= first - slack) & (times <= last + slack)


def _on_the_clock_of(drive: Input, event: Event) -> Event:
    """With as much of the input as the measurements can feel."""
    record, loading = drive.mixed, drive.loading
    times, kept = np.maximum(event.times - record.start, 0), len(record.values)
    if loading.run_in is None:
        times = np.minimum(times, (kept - 1) * record.dt)
        lead = min(-delay_range(event.channels)[0] / record.dt, kept)
        margin = REACH * (loading.band_limited or any(channel.delay for channel in event.channels))
        kept = max(math.ceil(times[-1] / record.dt + lead), 1) + 1 + margin
    if loading.motions is not None:
        loading = replace(loading, motions=loading.motions[:kept])
    plain = loading.motions is None and loading == Loading()
    return replace(
        event,
        ground=record.values[:kept],
        ground_dt=record.dt,
        times=times,
        loading=None if plain else loading,
    )


def _zeroed(event: Event, window: slice) -> Event:
    """Take out each offset that is known, and the mean where one is solved for.

    An offset left in the data would count as signal, and make any fit look good.
    """
    channels, levels = list(event.channels), np.zeros(len(event.channels))
    for column, channel in enumerate(event.channels):
        if channel.offset and channel.offset.solved:
            levels[column] = np.nanmean(event.values[window, column])
            channels[column] = replace(channel, offset=replace(channel.offset, value=float(levels[column])))
        elif channel.offset and channel.offset.value is not None:
            levels[column], channels[column] = channel.offset.value, replace(channel, offset=None)
    return replace(event, values=event.values - levels, channels=tuple(channels))


def _filtered(event: Event, corners: Floats, window: slice) -> Event:
    """Filtered first and then cut, since a filter rings at the ends of what it is given."""
    values, seen = event.values.copy(), ~np.isnan(event.values)
    mirrored = np.zeros(len(event.channels), dtype=bool)
    for column, rows in enumerate(seen.T):
        both = np.full((2, len(values)), np.nan)
        for series, mirror in zip(both, (False, True), strict=True):
            series[rows] = BandPass.at(event.times[rows], corners, mirror)(values[None, rows, column])[0]
        energies = np.nansum(both[:, window] ** 2, axis=1)
        mirrored[column] = energies[1] < _LESS_RINGING * energies[0]
        values[:, column] = both[int(mirrored[column])]
    filtering = Filtering(times=event.times, seen=seen, first=window.start, mirrored=mirrored)
    return replace(
        event,
        times=event.times[window],
        values=values[window],
        band_pass=corners,
        filtering=filtering if mirrored.any() or len(values[window]) < len(values) else None,
    )


def _read_channel(
    event: EventSpec, above: Key, files: DataFiles, index: int, drive: Input | None
) -> Measured:
    own, key = event.measured.channels[index], (*above, "measurements", "channels", index)
    spec = event.measured.reading(own)
    file_key = (*key, "file") if own.file else (*above, "measurements", "file")
    if spec.recorded_as:
        record = as_acceleration(files.series(spec, key, file_key, spec.recorded_as, gaps=False))
    else:
        quantity = None if spec.quantity == ANY_QUANTITY else spec.quantity
        record = files.series(spec, key, file_key, quantity, gaps=True)
    path = files.source.resolve(spec.file or "")
    if drive and spec.start is None:
        record = set_beside(record, drive.origin)
    if spec.absolute and drive and (ground := drive.recorded):
        beneath = np.interp(record.times, ground.times, ground.values)
        record = replace(record, values=record.values - beneath / spec.factor)
    window = event.measured.window or (event.excitation and event.excitation.window)
    times, counts = record.times, _rows_between(record, *(window or (-math.inf, math.inf)))
    if counts.sum() < 2:
        span = f"{path} runs from {times[0]:g} to {times[-1]:g} s"
        problem = f"this leaves channel {index + 1} fewer than two values: {span}. Widen or move the window"
        holder = "measurements" if event.measured.window else "excitation"
        raise files.source.error((*above, holder, "window"), problem)
    values = record.values[counts] * spec.factor
    return Measured(key=key, spec=spec, path=path, record=record, times=times[counts], values=values)


def set_beside(record: Record, origin: Record) -> Record:
    if not record.timed:
        return replace(record, start=origin.start)
    if record.clock is not None and origin.clock is not None:
        lag = round(record.clock - origin.clock, 6)
        if abs(lag) < origin.dt * len(origin.values):
            return replace(record, start=origin.start + lag)
    return record


def _require_within_input(
    event: EventSpec, key: Key, source: Source, measured: Measured, drive: Input, slack: float
) -> None:
    start = drive.mixed.start
    end = start + (len(drive.mixed.values) - 1) * drive.mixed.dt if drive.loading.run_in is None else math.inf
    first, last = measured.times[0], measured.times[-1]
    if start - slack <= first and last <= end + slack:
        return
    if first < start - slack:
        problem = f"starts at {start:.12g} s, after the measurements in {measured.path} do, at {first:.12g} s"
    else:
        problem = f"ends at {end:.12g} s, before the measurements in {measured.path} do, at {last:.12g} s"
    raise source.error(
        (*key, "excitation", "file"),
        f"the {drive.noun} in {source.resolve(event.files()[0])} {problem}. "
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


def _merge(measured: tuple[Measured, ...], slack: float, key: Key, source: Source) -> tuple[Floats, Floats]:
    every = np.sort(np.concatenate([each.times for each in measured]))
    times = every[np.append(True, np.diff(every) > slack)]
    if len(times) * len(measured) > MAX_MEASURED_VALUES:
        problem = (
            f"times × channels is {len(times) * len(measured):,}, past the limit of {MAX_MEASURED_VALUES:,}"
        )
        raise source.error(key, f"{problem}. Give a shorter `window`, or fewer channels")
    values = np.full((len(times), len(measured)), np.nan)
    for column, each in enumerate(measured):
        values[np.searchsorted(times, each.times, side="right") - 1, column] = each.values
    return times, values


def _channels(measured: tuple[Measured, ...], study: StudySpec) -> tuple[Channel, ...]:
    names = [each.spec.name or _default_name(each) for each in measured]
    has_law = any(model.law for model in study.models.values())
    one_story = len(study.masses) == 1 or (has_law and not study.is_specimen)
    return tuple(
        Channel(
            name=name if names.count(name) == 1 else f"{name} (channel {number})",
            quantity=each.spec.quantity,
            story=each.spec.story or int(one_story and each.spec.quantity != ANY_QUANTITY),
            unit=each.record.unit,
            scale=each.spec.scale or 1.0,
            **{kind: _setting(spec) for kind, spec in each.spec.settings.items()},
        )
        for number, (name, each) in enumerate(zip(names, measured, strict=True), 1)
    )


def _setting(spec: float | str | PriorSpec) -> Setting:
    if isinstance(spec, PriorSpec):
        return Setting(prior=repr(spec.prior()), per_event=spec.per_event)
    return Setting(solved=True) if spec == SOLVE else Setting(value=float(spec))


def _default_name(measured: Measured) -> str:
    choice = measured.spec.choice
    return choice if isinstance(choice, str) else measured.record.name or measured.path.stem


def _notices(study: StudySpec, drive: Input | None, measured: tuple[Measured, ...]) -> tuple[str, ...]:
    notices = [*study.notices, *(drive.mixed.notices if drive else ())]
    if drive and drive.mixed.start:
        notices.append(
            f"Times in the results count from the {drive.noun}'s first sample, at {drive.mixed.start:.12g} s."
        )
    for each in measured:
        notices += each.record.notices
        if drive and each.spec.dt and not each.record.timed and each.spec.start is None:
            notices.append(
                f"{each.path}: it has no times, so its first sample is set beside the {drive.noun}'s first. "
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
