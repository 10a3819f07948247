"""Write a file so that it appears complete or not at all."""

import uuid
from contextlib import suppress
from pathlib import Path

from abcsubsim.errors import StorageError


def write_whole(path: Path, data: bytes) -> None:
    partial = path.with_name(f".{path.name}.{uuid.uuid4().hex}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        partial.write_bytes(data)
        partial.replace(path)
    except OSError as error:
        with suppress(OSError):
            partial.unlink()
        raise StorageError(
            f"{path} cannot be written ({error.strerror}). Check the disk and the folder."
        ) from None
