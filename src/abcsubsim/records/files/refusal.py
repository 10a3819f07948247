"""How a reader refuses. It gives the line and the cure; the file's name is added in one place."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from abcsubsim.errors import InputError


class Refusal(Exception):
    def __init__(self, problem: str, line: int | None = None) -> None:
        super().__init__(problem)
        self.line = line


@contextmanager
def naming(path: Path, line_word: str = "line") -> Iterator[None]:
    try:
        yield
    except Refusal as refusal:
        place = f"{path}, {line_word} {refusal.line}" if refusal.line else str(path)
        raise InputError(f"{place}: {refusal}") from None


def quoted(text: object) -> str:
    """Text from a file, short and harmless enough for a message."""
    text = str(text)
    return repr(text if len(text) <= 50 else f"{text[:50]}…")


def one_line(*parts: str) -> str:
    """Header lines as one printable description."""
    cleaned = ("".join(c if c.isprintable() else " " for c in part[:300]).split() for part in parts)
    return "; ".join(" ".join(words) for words in cleaned if words)[:300]
