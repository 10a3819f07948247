"""Where each key of a study file stands, so that any later check can name the file, the line and the key."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from abcsubsim.errors import InputError

Key = tuple[str | int, ...]
"""The way from the top of the file to one value: names in mappings, positions in lists."""


@dataclass(frozen=True)
class Source:
    path: Path
    lines: dict[Key, int] = field(default_factory=dict)
    tables: dict[tuple[Any, ...], Any] = field(default_factory=dict, compare=False, repr=False)
    """The files that have been read for it and are asked for often, by their names and options."""

    def error(self, key: Key, problem: str, line: int | None = None) -> InputError:
        place = f"{self.path}, line {line or self._line(key)}"
        return InputError(f"{place}, {_dotted(key)}: {problem}" if key else f"{place}: {problem}")

    @contextmanager
    def at(self, *key: str | int) -> Iterator[None]:
        """Put this place in front of a refusal by code that knows nothing of study files."""
        try:
            yield
        except InputError as error:
            raise self.error(key, str(error)) from error

    def resolve(self, file: str) -> Path:
        """Paths in a study are relative to the study file."""
        return self.path.parent / file

    def _line(self, key: Key) -> int:
        while key and key not in self.lines:
            key = key[:-1]
        return self.lines.get(key, 1)


def _dotted(key: Key) -> str:
    parts = (f"[{part + 1}]" if isinstance(part, int) else f".{_printable(part)}" for part in key)
    return "".join(parts).removeprefix(".")


def _printable(name: str) -> str:
    return name if name.isprintable() and 0 < len(name) <= 100 else quoted(name)


def quoted(value: object) -> str:
    """A user's value, short enough for a message."""
    if isinstance(value, dict | list):
        return "a list" if isinstance(value, list) else "a group of keys"
    if value is None:
        return "nothing"
    text = str(value)
    return repr(text if len(text) <= 60 else f"{text[:60]}…")


def nearest(word: str, choices: Iterable[str]) -> str:
    """The cure for a word that is not among the choices."""
    choices = list(choices)
    close = difflib.get_close_matches(word.lower()[:100], choices, n=1)
    listed = f"Use one of: {', '.join(choices)}"
    return f"Did you mean {close[0]!r}? {listed}" if close else listed
