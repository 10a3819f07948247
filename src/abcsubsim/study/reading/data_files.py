"""The series that a study names. A file is read once, however many channels it serves."""

from dataclasses import replace
from typing import Any

from abcsubsim.records import Record, Table, read_table
from abcsubsim.study.document.source import Key, Source
from abcsubsim.study.keys.data import TABLE_OPTIONS, SeriesSpec


class DataFiles:
    def __init__(self, source: Source, counts_rows: bool = False) -> None:
        """With `counts_rows`, a row of a file that says nothing of time is one unit of it."""
        self.source = source
        self._counts_rows = counts_rows
        self._tables: dict[tuple[Any, ...], Table] = {}

    def series(
        self, spec: SeriesSpec, key: Key, file_key: Key, quantity: str | None, *, gaps: bool
    ) -> Record:
        """`key` is where the study asks for the series, and `file_key` where it names the file."""
        with self.source.at(*file_key):
            table = self._table(spec)
        timeless = self._counts_rows and not any(each.time or each.dt for each in table.channels)
        dt = spec.dt or (1.0 if timeless else None)
        with self.source.at(*key):
            record = table.record(spec.choice, units=spec.units, dt=dt, quantity=quantity, gaps=gaps)
        if spec.start is None:
            return record
        notices = record.notices
        if record.timed and record.start != spec.start:
            notices += (
                f"{table.path}: `start` moves its times from {record.start:g} s to {spec.start:g} s.",
            )
        return replace(record, start=spec.start, notices=notices)

    def _table(self, spec: SeriesSpec) -> Table:
        assert spec.file
        options = {name: getattr(spec, name) for name in TABLE_OPTIONS}
        identity = (spec.file, *options.values())
        if identity not in self._tables:
            self._tables[identity] = read_table(self.source.resolve(spec.file), **options)
        return self._tables[identity]
