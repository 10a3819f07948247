"""How a reader refuses. It gives the line and the cure; the file's name is added in one place."""

from collections.abc import Iterable, Iterator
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


@contextmanager
def refusing_damage(kind: str) -> Iterator[None]:
    """Around a library that reads `kind`: damage shows as almost any error, or as a panic of Rust."""
    try:
        yield
    except (Refusal, KeyboardInterrupt, SystemExit, GeneratorExit, ImportError):
        raise
    except BaseException as error:
        raise Refusal(f"the {kind} is damaged ({quoted(error)}). Get it or save it again.") from None


def listed(names: Iterable[object], most: int = 20) -> str:
    entries = [quoted(name) for name in names]
    return ", ".join(entries[:most]) + (", …" if len(entries) > most else "") or "nothing"


def quoted(text: object) -> str:
    """Text from a file, short and harmless enough for a message."""
    text = str(text)
    return repr(text if len(text) <= 50 else f"{text[:50]}…")


def one_line(*parts: str) -> str:
    """Header lines as one printable description."""
    cleaned = ("".join(c if c.isprintable() else " " for c in part[:300]).split() for part in parts)
    return "; ".join(" ".join(words) for words in cleaned if words)[:300]
