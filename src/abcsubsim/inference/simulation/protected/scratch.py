"""A private stand-in for a folder: relative paths read what they would there, and write nothing shared."""

import contextlib
import os
import shutil
from collections import deque
from itertools import islice
from pathlib import Path

# What is copied, nearest first. The rest is linked: it can be read, but a write to it is shared.
_COPIED_ENTRIES, _COPIED_BYTES, _LARGEST_COPY = 500, 32_000_000, 8_000_000
_LINKED_NEIGHBOURS = 1000


def mirror(folder: Path, root: Path) -> Path:
    """Make the stand-in under `root`, at the same depth, so that `../data` is found too."""
    twin = root.joinpath(*folder.parts[1:])
    twin.mkdir(parents=True)
    for (child, original), copy in zip(
        zip((folder, *folder.parents), folder.parents, strict=False), twin.parents, strict=False
    ):
        for entry in _entries(original, _LINKED_NEIGHBOURS):
            if entry != child:
                (copy / entry.name).symlink_to(entry)
    _fill(folder, twin, root)
    return twin


def _fill(folder: Path, twin: Path, root: Path) -> None:
    waiting = deque((entry, twin / entry.name) for entry in _entries(folder))
    entries_left, bytes_left = _COPIED_ENTRIES, _COPIED_BYTES
    while waiting:
        entry, copy = waiting.popleft()
        with contextlib.suppress(OSError):  # What cannot be read here could not be read there.
            if entries_left and not (
                entry.name.startswith(".") or entry.is_symlink() or entry in root.parents
            ):
                if entry.is_file() and (size := entry.stat().st_size) <= min(bytes_left, _LARGEST_COPY):
                    shutil.copy2(entry, copy)
                    entries_left, bytes_left = entries_left - 1, bytes_left - size
                    continue
                if entry.is_dir() and len(inside := _entries(entry, entries_left)) < entries_left:
                    copy.mkdir()
                    waiting.extend((each, copy / each.name) for each in inside)
                    entries_left -= 1
                    continue
            copy.symlink_to(entry)


def _entries(folder: Path, most: int | None = None) -> list[Path]:
    try:
        with os.scandir(folder) as listing:
            return sorted(Path(entry.path) for entry in islice(listing, most))
    except OSError:
        return []
