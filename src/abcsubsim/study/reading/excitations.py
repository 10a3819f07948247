"""From the files under `excitation` to one input on one clock."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.errors import InputError
from abcsubsim.records import Record
from abcsubsim.records.units import named_quantity
from abcsubsim.study.document.source import Key, Source
from abcsubsim.study.events import ACCELERATION, FORCE, OTHER_INPUT, Loading
from abcsubsim.study.keys.events import MEAN, InputSpec, SupportSpec
from abcsubsim.study.limits import MAX_RUN_IN_SAMPLES
from abcsubsim.study.reading.data_files import DataFiles
from abcsubsim.study.signals.derivatives import as_acceleration

SAME_TIME = 1e-3
"""Times that differ by less than this share of the shortest step are one time."""


@dataclass(frozen=True, kw_only=True)
class Input:
    records: dict[str, Record]
    """Each as its file has it, but zeroed, scaled and cut to the window; by its support, or its file."""
    origin: Record
    """The first of them before it was cut, beside which a channel without times is set."""
    mixed: Record
    loading: Loading
    recorded: Record | None = None
    """The ground's velocity or displacement, if that is what the files hold. It is scaled and mixed."""

    @property
    def noun(self) -> str:
        return "ground motion" if self.loading.quantity == ACCELERATION else self.loading.quantity


def read_input(spec: InputSpec, key: Key, files: DataFiles, has_law: bool) -> Input:
    """Without a built-in law to drive, it may be in any unit."""
    series, source = spec.series(), files.source
    whole, recorded = {}, []
    for own, each in series.items():
        file_key = (*key, *own, "file") if own and spec.supports[own[1]].file else (*key, "file")  # type: ignore[index]
        read = partial(files.series, each, (*key, *own), file_key, gaps=False)
        if spec.recorded_as:
            recorded.append(read(spec.recorded_as))
            whole[own] = as_acceleration(recorded[-1])
        else:
            whole[own] = read(spec.quantity) if has_law else _in_any_unit(read, spec)
    cut = {own: _prepared(record, series[own], spec, key, source) for own, record in whole.items()}
    _require_alike(cut, key, source)
    records = list(cut.values()) if spec.periodic or spec.window else [*map(from_rest, cut.values())]
    motions = np.column_stack([record.values for record in records])
    weights = [each.weight for each in series.values() if each.weight is not None]
    notices = tuple(notice for record in records for notice in record.notices)
    mixed = replace(records[0], values=np.average(motions, axis=1, weights=weights or None), notices=notices)
    inferred = len(records) > 1 and not weights
    is_other = mixed.quantity != spec.quantity
    if is_other:
        notices += (f"The simulator gets its input {in_unit(mixed.unit)}.",)
        mixed = replace(mixed, notices=notices)
    loading = Loading(
        quantity=OTHER_INPUT if is_other else spec.quantity,
        unit=mixed.unit if is_other else None,
        story=(spec.story or 1) if spec.quantity == FORCE else None,
        supports=tuple(spec.supports or ()) if inferred else None,
        motions=motions if inferred else None,
        band_limited=spec.interpolation == "band_limited",
        run_in=(spec.run_in or len(motions) * mixed.dt) if spec.periodic else None,
    )
    if (loading.run_in or 0) > MAX_RUN_IN_SAMPLES * mixed.dt:
        problem = f"the run-in passes the limit of {MAX_RUN_IN_SAMPLES:,} samples. Give a shorter `run_in`"
        raise source.error((*key, "run_in"), problem)
    if spec.periodic:
        mixed = replace(mixed, notices=(*notices, *_about_the_seam(mixed.values)))
    named = {str(own[1] if own else spec.file): record for own, record in cut.items()}
    found = Input(records=named, origin=next(iter(whole.values())), mixed=mixed, loading=loading)
    if recorded:
        length = min(len(each.values) for each in recorded)
        scaled = [
            own.values[:length] * each.scale for own, each in zip(recorded, series.values(), strict=True)
        ]
        found = replace(found, recorded=replace(recorded[0], values=np.average(scaled, 0, weights or None)))
    if has_law and not motions.any():
        where = ", ".join(dict.fromkeys(each.file or "" for each in series.values()))
        problem = f"the {found.noun} in {where} is 0 throughout, so no model would move. Check the column"
        raise source.error((*key, "file"), problem)
    return found


def _in_any_unit(read: Callable[[str | None], Record], spec: InputSpec) -> Record:
    """As its quantity if it can be. Otherwise as a `response` is: in SI if the unit is known, or as it is."""
    try:
        return read(spec.quantity)
    except InputError:
        record, stated = read(None), "quantity" in spec.model_fields_set
        lacks_its_unit = not record.unit and (stated or named_quantity(record.name) == spec.quantity)
        if lacks_its_unit or record.quantity == spec.quantity or (record.quantity and stated):
            raise
        return record


def in_unit(unit: str | None) -> str:
    return f"in {unit}" if unit else "with no unit"


def _prepared(record: Record, series: SupportSpec, spec: InputSpec, key: Key, source: Source) -> Record:
    if spec.window:
        times, slack = record.times, SAME_TIME * record.dt
        kept = np.flatnonzero((times >= spec.window[0] - slack) & (times <= spec.window[1] + slack))
        if len(kept) < 2:
            span = f"{series.file} runs from {times[0]:g} to {times[-1]:g} s"
            raise source.error(
                (*key, "window"), f"this leaves fewer than two values: {span}. Widen or move it"
            )
        record = replace(record, values=record.values[kept], start=float(times[kept[0]]))
    offset = record.values.mean() if series.offset == MEAN else float(series.offset or 0.0)
    return replace(record, values=(record.values - offset) * series.scale)


def _require_alike(records: dict[Key, Record], key: Key, source: Source) -> None:
    (first_key, first), *others = records.items()
    for index, (own, record) in enumerate(others):
        name, drift = first_key[-1], abs(record.dt - first.dt) * len(first.values)
        if record.unit != first.unit:
            problem = f"is {in_unit(record.unit)}, and {name} {in_unit(first.unit)}. Give them one unit"
        elif drift > 0.1 * first.dt:
            problem = f"has a step of {record.dt:g} s, and {name} of {first.dt:g} s. Resample one of them"
        elif abs(record.start - first.start) > 0.1 * first.dt:
            problem = (
                f"starts at {record.start:.12g} s, and {name} at {first.start:.12g} s. Give them one `start`"
            )
        elif len(record.values) != len(first.values):
            end = min(each.times[-1] for each in records.values())
            problem = (
                f"has {len(record.values):,} samples, and {name} has {len(first.values):,}. Give records of "
                f"one length, or put `window: [{first.start:.12g}, {end:.12g}]` under `excitation`"
            )
        elif twins := [at for at, each in [(first_key, first), *others[:index]] if _is_same(each, record)]:
            problem = f"has the very values of {twins[0][-1]}. Check its file and column, or remove it"
        else:
            continue
        raise source.error((*key, *own), f"this support {problem}")


def _is_same(one: Record, other: Record) -> bool:
    return np.array_equal(one.values, other.values)


def _about_the_seam(values: Floats) -> list[str]:
    """Where a record of whole periods joins its own start, it bends no more than it does elsewhere."""
    bends = np.abs(np.diff(np.concatenate([values[-2:], values, values[:2]]), 2))
    repeats_its_start = abs(values[-1] - values[0]) < 1e-6 * abs(values[1] - values[0])
    if len(values) < 8 or (bends[[1, -2]].max() <= 1.5 * bends[2:-2].max() and not repeats_its_start):
        return []
    return [
        "The periodic input does not run smoothly from its last sample into its first. It should hold whole "
        "periods, and end one step before it repeats."
    ]


def require_one_unit(inputs: dict[str, Input | None], source: Source) -> None:
    """A simulator is not told what drives it, so it would take millivolts for volts."""
    given = [(name, each) for name, each in inputs.items() if each]
    if any(each.loading.quantity == OTHER_INPUT for _, each in given):
        (first, usual), *others = ((name, each.mixed.unit) for name, each in given)
        for name, unit in others:
            if unit != usual:
                problem = f"this input is {in_unit(unit)}, and that of event {first} {in_unit(usual)}"
                raise source.error(("events", name, "excitation"), f"{problem}. Give them one unit")


def from_rest(ground: Record) -> Record:
    """A record whose first time is one step has left out the rest at t = 0."""
    if not math.isclose(ground.start, ground.dt, rel_tol=SAME_TIME * 10):
        return ground
    noun = {ACCELERATION: "ground motion", FORCE: FORCE}.get(ground.quantity or "", OTHER_INPUT)
    notice = f"The {noun}'s first sample is at {ground.start:g} s, so it is taken to rise from 0 at t = 0."
    return replace(ground, values=np.append(0.0, ground.values), start=0.0, notices=(*ground.notices, notice))
