"""Text files, written as UTF-8 and whole or not at all."""

from pathlib import Path

from abcsubsim.store.storage import write_atomically


def write_text(path: Path, text: str) -> None:
    write_atomically(path, text.encode("utf-8", errors="replace"))
