"""A displacement that is imposed on one specimen."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from abcsubsim.arrays import Floats, Integers
from abcsubsim.errors import InputError
from abcsubsim.records import Column, Record, read_columns
from abcsubsim.records.units import parse_unit
from abcsubsim.study.document.source import Key, Source
from abcsubsim.study.events import DISPLACEMENT, FORCE, Event, Excitation
from abcsubsim.study.keys.data import TABLE_OPTIONS, SeriesSpec
from abcsubsim.study.keys.study import StudySpec
from abcsubsim.study.reading.data_files import DataFiles
from abcsubsim.study.reading.observations import Readings, read_event

_IN_PLACE_OF = {DISPLACEMENT: ("strain", "rotation", "drift ratio"), FORCE: ("stress", "moment")}


@dataclass(frozen=True)
class SpecimenUnits:
    """Each of these is a pair: of the displacement, and of the force."""

    quantities: Sequence[str]
    units: Sequence[str]
    """The files' own; empty where they have none."""
    factors: Sequence[float]
    """From those to the study's: SI for a length and a force, and otherwise the same."""


def are_length_and_force(units: Sequence[str]) -> bool:
    """Only such a pair is converted to SI."""
    return [unit and unit.quantity for unit in map(parse_unit, units)] == [DISPLACEMENT, FORCE]


class _InSI(DataFiles):
    def series(
        self, spec: SeriesSpec, key: Key, file_key: Key, quantity: str | None, *, gaps: bool
    ) -> Record:
        """A row without a force is an ordinary way to steer the path, and no gap in time to speak of."""
        record = super().series(spec, key, file_key, quantity, gaps=gaps)
        if record.timed or spec.dt:
            return record
        return replace(record, notices=_column(spec, self.source, key, quantity or "").notices)


class _InOwnUnits(DataFiles):
    """Columns as their files hold them, one row after another."""

    def series(
        self, spec: SeriesSpec, key: Key, file_key: Key, quantity: str | None, *, gaps: bool
    ) -> Record:
        column = _column(spec, self.source, key, quantity or "")
        if not gaps and np.isnan(column.values).any():
            row = int(np.isnan(column.values).argmax()) + 1
            raise self.source.error(key, f"the displacement's value {row} is missing. Remove that row")
        about: dict[str, Any] = {"name": column.name, "channel": column.number, "notices": column.notices}
        return Record(column.values, dt=1.0, quantity=quantity, unit="", **about)


def read_specimen(study: StudySpec, name: str) -> Readings:
    columns = {each: _columns(study, each) for each in study.all_events}
    kinds = {
        (_is_si(pair), *(column.unit for column in pair if not _is_si(pair))) for pair in columns.values()
    }
    if len(kinds) > 1:
        raise study.source.error(
            ("events",), "the events differ in units that cannot be converted. Give each the same `units`"
        )
    files = partial(_InSI, counts_rows=True) if _is_si(columns[name]) else _InOwnUnits
    return read_event(study, name, files(study.source))


def specimen_units(study: StudySpec) -> SpecimenUnits:
    """Those of the first event."""
    columns = _columns(study, next(iter(study.all_events)))
    return SpecimenUnits(
        [_quantity(column, role) for column, role in zip(columns, _IN_PLACE_OF, strict=True)],
        [column.unit for column in columns],
        [column.to_si or 1.0 for column in columns] if _is_si(columns) else [1.0, 1.0],
    )


def _columns(study: StudySpec, name: str) -> list[Column]:
    event, key = study.all_events[name], study.event_key(name)
    assert event.excitation
    specs = (
        next(iter(event.excitation.series().values())),
        event.measured.reading(event.channels[0]),
    )
    keys = ((*key, "excitation"), (*key, "measurements", "channels", 0))
    roles = (DISPLACEMENT, event.channels[0].quantity)
    columns = [
        _column(spec, study.source, at, role) for spec, at, role in zip(specs, keys, roles, strict=True)
    ]
    for column, at, role, other in zip(columns, keys, roles, (FORCE, DISPLACEMENT), strict=True):
        unit = parse_unit(column.unit) if column.unit else None
        if role in _IN_PLACE_OF and unit and unit.quantity in (other, *_IN_PLACE_OF[other]):
            raise study.source.error(
                at, f"this column is in {column.unit}, so it is no {role}. Choose another"
            )
    return columns


def _column(spec: SeriesSpec, source: Source, key: Key, role: str = "") -> Column:
    with source.at(*key):
        options = {name: getattr(spec, name) for name in TABLE_OPTIONS}
        if (identity := (spec.file, *options.values())) not in source.tables:
            source.tables[identity] = read_columns(source.resolve(spec.file or ""), **options)
        table = source.tables[identity]
        fitting = table.candidates(role) if role in _IN_PLACE_OF else []
        column = table.column(spec.choice or (fitting[0] if len(fitting) == 1 else None), units=spec.units)
        if column.labelled:
            raise InputError(
                f"{spec.file} has summary rows, such as a maximum, which are no part of the test. Delete "
                "them, or let `abcsubsim fit` write the study"
            )
        return column


def _is_si(columns: Sequence[Column]) -> bool:
    return [column.si_unit for column in columns] == ["m", "N"]


def _quantity(column: Column, role: str) -> str:
    quantity = (
        (column.quantity or column.name).replace("an angle", "rotation").replace("a ratio", "drift ratio")
    )
    return quantity if quantity in _IN_PLACE_OF[role] else role


def measured_rows(excitation: Excitation, times: Floats) -> Integers:
    rows = np.rint(times / excitation.dt).astype(np.int64)
    if np.abs(times / excitation.dt - rows).max() > 0.01:
        raise InputError("the force must be measured at the displacement's own samples, with no delay")
    return rows


def measured_path(event: Event) -> Floats:
    """The displacement at each force that was measured."""
    return event.ground[measured_rows(event.excitation, event.times)]
