"""Writing that survives a kill, a full disk and a second process."""

import errno
import glob
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from abcsubsim.errors import StorageError

_PARTIAL = "abcsubsim-partial"


@contextmanager
def storage_errors(path: Path) -> Iterator[None]:
    """Turn a failure to write `path` into one message."""
    try:
        yield
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        cure = "Free some space" if full else "Check the path and its permissions"
        raise StorageError(
            f"cannot write {path}: {error.strerror or error}. {cure}, then run the same command again. "
            "Finished results are unharmed."
        ) from error


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a scratch path to write. It takes the place of `path` whole, or not at all."""
    scratch = path.with_name(f".{path.name}.{secrets.token_hex(4)}.{_PARTIAL}")
    with storage_errors(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            move_durably(scratch, path)
        finally:
            scratch.unlink(missing_ok=True)


def write_atomically(path: Path, content: bytes | memoryview) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(content)


def move_durably(source: Path, target: Path) -> None:
    """Rename, with the content on the disk before the name and the name on the disk before returning."""
    _sync(source, os.O_RDWR)
    source.replace(target)
    with suppress(OSError):  # Windows and some network file systems cannot sync a folder.
        _sync(target.parent, os.O_RDONLY)


def _sync(path: Path, mode: int) -> None:
    descriptor = os.open(path, mode)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def remove_partials(path: Path) -> None:
    """Remove what killed writers of `path` left behind. The caller holds the lock on `path`."""
    with storage_errors(path):
        for partial in path.parent.glob(f".{glob.escape(path.name)}.*.{_PARTIAL}"):
            partial.unlink(missing_ok=True)


@contextmanager
def exclusive(lock_file: Path, guarded: Path) -> Iterator[None]:
    """Keep other processes from `guarded`. The system frees the lock when its holder dies."""
    from filelock import FileLock, Timeout  # Slow to import, and readers do not need it.

    with storage_errors(guarded):
        lock_file.parent.mkdir(parents=True, exist_ok=True)
        lock = FileLock(lock_file)
        try:
            lock.acquire(timeout=0)
        except Timeout:
            raise StorageError(
                f"{guarded} is in use by another abcsubsim process. "
                "Wait for it to end, or write to another folder."
            ) from None
    try:
        yield
    finally:
        lock.release()
