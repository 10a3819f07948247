"""A folder that is shared with the user, in which only our own unchanged files are replaced or removed.

A hidden ledger holds the SHA-256 of each file that we wrote. A new hash enters it before the file moves into
place, and the old one leaves afterwards, so a kill at any moment finds the file in the ledger.
"""

import json
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from abcsubsim.errors import InputError
from abcsubsim.store.code import sha256_of
from abcsubsim.store.layout import PRIVATE
from abcsubsim.store.storage import exclusive, move_durably, remove_partials, storage_errors, write_atomically


class OutputFolder:
    """Get one from `claim_folder`."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._ledger_path = path / PRIVATE / "written.json"
        self._ledger = _read_ledger(self._ledger_path)
        remove_partials(self._ledger_path)

    def require_free(self, names: Iterable[str]) -> None:
        for name in names:
            if self._is_foreign(name):
                raise InputError(
                    f"{self.path / name} was not written by abcsubsim, or has been edited since, so it is "
                    "not overwritten. Move it away, or give another --out."
                )

    @contextmanager
    def publishing(self) -> Iterator[Path]:
        """Give an empty folder to write in. Once that has succeeded, its files move into this one."""
        staging = self.path / PRIVATE / "staging"
        shutil.rmtree(staging, ignore_errors=True)
        try:
            with storage_errors(self.path):
                staging.mkdir()
                yield staging
                self._move_in(staging)
        finally:
            shutil.rmtree(staging, ignore_errors=True)

    def is_free(self, name: str) -> bool:
        return not self._is_foreign(name)

    def holds(self, name: str, content: bytes) -> bool:
        with storage_errors(path := self.path / name):
            return path.is_file() and path.read_bytes() == content

    def remove_own(self, name: str) -> None:
        """A file; or our files in a folder, and then that if it is empty."""
        self._remove_within(name)
        if not self._is_foreign(name):
            with storage_errors(self.path / name):
                (self.path / name).unlink(missing_ok=True)

    def _remove_within(self, folder: str) -> None:
        within = [name for name in self._ledger if name.startswith(f"{folder}/")]
        if not within or (self.path / folder).is_symlink():
            return
        for name in within:
            if name == f"{folder}/{Path(name).name}":
                self.remove_own(name)
        with suppress(OSError):
            (self.path / folder).rmdir()

    def _move_in(self, staging: Path) -> None:
        """A folder within replaces our earlier one, and gives way to whatever the user has there."""
        names = [each.name for each in sorted(staging.iterdir()) if each.is_file()]
        self.require_free(names)
        for folder in (each.name for each in sorted(staging.iterdir()) if each.is_dir()):
            self._remove_within(folder)
            if not ((place := self.path / folder).is_symlink() or place.is_file()):
                place.mkdir(exist_ok=True)
                names += filter(
                    self.is_free, (f"{folder}/{each.name}" for each in sorted((staging / folder).iterdir()))
                )
        hashes = {name: sha256_of(staging / name) for name in names}
        self._record({name: [*self._ledger.get(name, []), new] for name, new in hashes.items()})
        for name in names:
            move_durably(staging / name, self.path / name)
        self._record({name: [new] for name, new in hashes.items()})

    def _record(self, entries: dict[str, list[str]]) -> None:
        self._ledger |= entries
        write_atomically(self._ledger_path, json.dumps(self._ledger, indent=2).encode())

    def _is_foreign(self, name: str) -> bool:
        path = self.path / name
        if path.is_symlink():
            return True
        with storage_errors(path):
            return path.exists() and not (path.is_file() and sha256_of(path) in self._ledger.get(name, []))


@contextmanager
def claim_folder(path: Path, names: Iterable[str]) -> Iterator[OutputFolder]:
    """Lock a folder, and refuse at once if a file of one of these names is not ours to replace."""
    if path.exists() and not path.is_dir():
        raise InputError(f"{path} is a file, not a folder. Give another --out.")
    with exclusive(path / PRIVATE / "folder.lock", path):
        folder = OutputFolder(path)
        folder.require_free(names)
        yield folder


def _read_ledger(path: Path) -> dict[str, list[str]]:
    """Without a readable ledger every file counts as the user's, which is the safe side."""
    try:
        return {name: list(hashes) for name, hashes in json.loads(path.read_bytes()).items()}
    except (OSError, ValueError, TypeError, AttributeError):
        return {}
