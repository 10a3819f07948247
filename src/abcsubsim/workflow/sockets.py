"""A place for Unix sockets, whose paths may be no longer than about a hundred bytes."""

import os
import socket
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

# At least as long as the name of any socket that is put in the folder.
_PROBE = "is-this-path-short"


def socket_folder() -> Path | None:
    """A new folder that only this user can enter, and that the caller removes. None if no place will do."""
    for place in _places() if hasattr(socket, "AF_UNIX") else ():
        with suppress(OSError):
            folder = Path(tempfile.mkdtemp(prefix="abcsubsim-", dir=place))
            if _holds_sockets(folder):
                return folder
            folder.rmdir()
    return None


def _places() -> Iterator[str]:
    yield tempfile.gettempdir()
    yield from filter(None, (os.environ.get("XDG_RUNTIME_DIR"), "/tmp", "/var/tmp", "/dev/shm"))


def _holds_sockets(folder: Path) -> bool:
    try:
        with socket.socket(socket.AF_UNIX) as probe:
            probe.bind(str(folder / _PROBE))
    except OSError:
        return False
    (folder / _PROBE).unlink()
    return True
