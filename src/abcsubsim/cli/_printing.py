"""Printing never stops a command: not a letter that the terminal lacks, nor a closed pipe or a full disk."""

import codecs
import io
import os
import sys
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any, TextIO

_SPELL = "abcsubsim.spell"
_SIGNS = {
    "→": "->",
    "±": "+/-",
    "−": "-",
    "–": "-",
    "×": "x",
    "·": "*",
    "≈": "~",
    "≤": "<=",
    "≥": ">=",
    "√": "sqrt",
    "∞": "inf",
    "…": "...",
    "µ": "u",
    "²": "^2",
    "λ": "lambda",
}


def _spelled(character: str) -> str:
    if character in _SIGNS:
        return _SIGNS[character]
    if (name := unicodedata.name(character, "")).startswith("GREEK SMALL LETTER"):
        return name.split()[3].lower()
    return character.encode("ascii", "backslashreplace").decode()


def _spell(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_spelled, error.object[error.start : error.end])), error.end


codecs.register_error(_SPELL, _spell)


class _Forgiving:
    """A stream that drops its output from the first failure on, and keeps that failure."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self.failure: OSError | None = None
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_SPELL)

    def write(self, text: str) -> int:
        self._attempt(self._stream.write, text)
        return len(text)

    def flush(self) -> None:
        self._attempt(self._stream.flush)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def _attempt(self, action: Callable[..., object], *arguments: str) -> None:
        try:
            action(*arguments)
        except OSError as error:
            self.failure = self.failure or error
            # Or Python would fail once more, when it flushes the stream on exit.
            with suppress(OSError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
                os.dup2(nowhere.fileno(), self._stream.fileno())


@contextmanager
def forgiving_output() -> Iterator[None]:
    """Lost standard output is an error once the work is done, unless its reader left, as `head` does."""
    out: Any = _Forgiving(sys.stdout or io.StringIO())
    err: Any = _Forgiving(sys.stderr or io.StringIO())
    with redirect_stdout(out), redirect_stderr(err):
        try:
            yield
        except SystemExit as ending:
            out.flush()
            if ending.code or out.failure is None or isinstance(out.failure, BrokenPipeError):
                raise
            print(f"Error: the work is done, but could not be printed: {out.failure.strerror}.", file=err)
            raise SystemExit(1) from None
