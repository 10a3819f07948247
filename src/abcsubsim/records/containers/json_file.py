"""JSON: every list of numbers in it, by its dotted path. A list of records, or one a line, is a table."""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from abcsubsim.records.channel import Channel
from abcsubsim.records.containers.scopes import Name
from abcsubsim.records.containers.variables import Variable
from abcsubsim.records.files.limits import MAX_CHANNELS, MAX_VALUES, check_size
from abcsubsim.records.files.lines import Lines
from abcsubsim.records.files.refusal import Refusal, quoted
from abcsubsim.records.tables.cells import number
from abcsubsim.records.timing.stamps import looks_like_stamp, read_stamps

NAME = "JSON file"
_START = re.compile(r'\s*(\{\s*["}]|\[\s*([\[{"]|(-?[0-9][-+.0-9eE]*|null|NaN)\s*,))')
_REMARK = re.compile(r"^[ \t]*(//|#|```|/\*.*\*/).*", re.MULTILINE)
_DEEPEST = 10


def recognises(head: list[str]) -> bool:
    return bool(_START.match(_REMARK.sub("", "\n".join(line[:300] for line in head))))


def variables(lines: Lines) -> Iterator[Variable]:
    check_size(lines.data.count(b",") + lines.data.count(b"["), MAX_VALUES, "values")
    yield from _walk((), _document(_REMARK.sub("", lines.text(1, len(lines)))))


def _document(text: str) -> Any:
    decoder, space = json.JSONDecoder(parse_int=float, object_pairs_hook=_object), re.compile(r"\s*")
    documents, at = [], len(text) - len(text.lstrip())
    try:
        while at < len(text):
            document, at = decoder.raw_decode(text, at)
            documents.append(document)
            at = spaces.end() if (spaces := space.match(text, at)) else at
    except json.JSONDecodeError as error:
        problem = f"the JSON is not valid ({error.msg}, at column {error.colno})."
        raise Refusal(f"{problem} Correct it, or get the whole file again.", error.lineno) from None
    return documents[0] if len(documents) == 1 else documents


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    entries = dict(pairs)
    if len(entries) < len(pairs) and (lost := [key for key, value in pairs if entries[key] != value]):
        raise Refusal(f"the key {quoted(lost[0])} stands twice in one object. Keep one.")
    return entries


def _walk(name: Name, value: Any) -> Iterator[Variable]:
    if len(name) > _DEEPEST:
        return
    if isinstance(value, dict):
        value = _from_pandas(value)
    if isinstance(value, dict):
        for key, entry in value.items():
            yield from _walk((*name, key), entry)
    elif isinstance(value, list):
        yield from _list(name, value)
    elif isinstance(value, float | str):
        numeric = number(value)
        yield name, str(value) if numeric is None or np.isnan(numeric) else np.array(numeric)


def _from_pandas(entries: dict[str, Any]) -> Any:
    """It saves a column as an object keyed by the row, or a table as `columns` and `data`."""
    if len(entries) > 1 and all(key == str(row) for row, key in enumerate(entries)):
        return list(entries.values())
    names, rows = entries.get("columns"), entries.get("data")
    if isinstance(names, list) and isinstance(rows, list) and _is_matrix(rows) and len(rows[0]) == len(names):
        rest = {key: value for key, value in entries.items() if key not in ("columns", "data", "index")}
        return rest | dict(zip(map(str, names), map(list, zip(*rows, strict=True)), strict=True))
    return entries


def _list(name: Name, entries: list[Any]) -> Iterator[Variable]:
    if _is_matrix(entries):
        columns = [_column(name, list(cells)) for cells in zip(*entries, strict=True)]
        if not any(column.fault or column.logged for column in columns):
            yield name, np.column_stack([column.values for column in columns])
        else:
            check_size(len(columns), MAX_CHANNELS, "columns")
            yield from (((*name, str(k)), column) for k, column in enumerate(columns) if _is_series(column))
    elif len(entries) > 1 and all(isinstance(entry, dict) and not _holds_series(entry) for entry in entries):
        keys = dict.fromkeys(key for entry in entries for key in entry)
        check_size(len(keys) * len(entries), MAX_VALUES, "values")
        for key in keys:
            yield from _walk((*name, key), [entry.get(key) for entry in entries])
    elif any(isinstance(entry, list | dict) for entry in entries):
        for index, entry in enumerate(entries):
            yield from _walk((*name, str(index)), entry)
    elif len(entries) > 1:
        column = _column(name, entries)
        if _is_series(column):
            yield name, column


def _is_series(column: Channel) -> bool:
    """Labels matter only where they may tell the rows of several sensors apart."""
    numbers = np.count_nonzero(~np.isnan(column.values))
    return bool(numbers > 1) or (column.varies and len(column.values) >= 20)


def _is_matrix(entries: list[Any]) -> bool:
    if not entries or not all(isinstance(row, list) and len(row) == len(entries[0]) > 0 for row in entries):
        return False
    return not any(isinstance(cell, list | dict) for row in entries for cell in row)


def _holds_series(entry: dict[str, Any]) -> bool:
    """A record may hold a few components, such as [x, y, z]."""
    values = entry.values()
    return any(
        (isinstance(v, list) and len(v) > 4) or (isinstance(v, dict) and _holds_series(v)) for v in values
    )


def _column(name: Name, entries: list[Any]) -> Channel:
    if looks_like_stamp(entries[0]) and looks_like_stamp(entries[-1]):
        return read_stamps(entries)
    numbers = [np.nan if e is None else None if isinstance(e, bool) else number(e) for e in entries]
    if None not in numbers:
        return Channel(np.array(numbers, dtype=float))
    index = numbers.index(None)
    problem = f"{quoted(entries[index])}, entry {index + 1} of {quoted('.'.join(name))}, is not a number."
    fault = Refusal(f"{problem} Correct it, or write null for a gap.")
    return Channel(np.array(numbers, dtype=float), fault=fault, varies=len(set(entries)) > 1)
