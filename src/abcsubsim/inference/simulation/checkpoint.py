"""The checkpoint: a journal of the simulations done so far.

A run is a deterministic function of its seed and of what the simulator answers. So a resumed run simply
starts again and takes the answers from the journal until they run out. No sampler state is stored, and the
result cannot differ from an undisturbed run's. The file is only appended to, and each entry has a checksum,
so a kill can cost the last entry and nothing else.

    MAGIC, SHA-256 of the fingerprint, then entries of: key (16 bytes), length (8), CRC-32 (4), doubles

An entry whose key is all zeros is a note, and holds text.
"""

import hashlib
import os
import struct
import time
import zlib
from collections.abc import Callable
from pathlib import Path

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.errors import StorageError

MAGIC = b"abcsubsim checkpoint 1\n"
_ENTRY = struct.Struct("<16sQI")
_NOTE = bytes(16)
# With a slow simulator a level is long, so the journal is also saved within one.
_SAVE_SECONDS = 10.0


def _key(question: bytes) -> bytes:
    return hashlib.sha256(question).digest()[:16]


class Checkpoint:
    def __init__(self, path: Path, fingerprint: str) -> None:
        self.path = path
        self._header = MAGIC + hashlib.sha256(fingerprint.encode()).digest()
        self._answers: dict[bytes, Floats] = {}
        self.notes: list[str] = []
        """Those that were in the file."""
        self._unsaved: list[bytes] = []
        self._saved_at = time.monotonic()
        content = self._read()
        if not content.startswith(MAGIC[: len(content)]):
            raise StorageError(f"{path} is in the way of a checkpoint: move it, or write somewhere else")
        self.outdated = len(content) >= len(self._header) and not content.startswith(self._header)
        self._length = self._load(content) if content.startswith(self._header) else 0

    @property
    def resumable(self) -> bool:
        return bool(self._answers)

    def recall(self, question: bytes, compute: Callable[[], Floats]) -> Floats:
        """The flat answer to this question, from the journal if it is there."""
        if (answer := self.find(question)) is None:
            self.add(question, answer := compute().ravel())
        return answer

    def find(self, question: bytes) -> Floats | None:
        answer = self._answers.get(_key(question))
        return None if answer is None else answer.copy()

    def add(self, question: bytes, answer: Floats) -> None:
        self._append(_key(question), answer.astype("<f8").tobytes())
        if time.monotonic() - self._saved_at > _SAVE_SECONDS:
            self.save()

    def note(self, text: str) -> None:
        self._append(_NOTE, text.encode(errors="backslashreplace"))

    def save(self) -> None:
        if not self._unsaved:
            return
        entries = self._unsaved[:]
        addition = b"".join(entries if self._length else [self._header, *entries])
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with self.path.open("ab") as file:
                file.truncate(self._length)
                file.write(addition)
                file.flush()
                if time.monotonic() - self._saved_at > 1:  # Quicker work is not worth a wait for the disk.
                    os.fsync(file.fileno())
        except OSError as error:
            raise StorageError(
                f"cannot write the checkpoint {self.path}: {error.strerror}. "
                "Free some space or mend the folder, and run again to resume"
            ) from error
        self._length += len(addition)
        del self._unsaved[: len(entries)]
        self._saved_at = time.monotonic()

    def _append(self, key: bytes, payload: bytes) -> None:
        self._unsaved.append(_ENTRY.pack(key, len(payload), zlib.crc32(key + payload)) + payload)

    def _read(self) -> bytes:
        try:
            return self.path.read_bytes()
        except FileNotFoundError:
            return b""
        except OSError as error:
            raise StorageError(f"cannot read the checkpoint {self.path}: {error.strerror}") from error

    def _load(self, content: bytes) -> int:
        """Take in the entries up to the first damaged one, and say where that begins."""
        end = len(self._header)
        while end + _ENTRY.size <= len(content):
            key, length, checksum = _ENTRY.unpack_from(content, end)
            payload = content[end + _ENTRY.size : end + _ENTRY.size + length]
            if len(payload) != length or zlib.crc32(key + payload) != checksum:
                break
            if key == _NOTE:
                self.notes.append(payload.decode())
            else:
                self._answers[key] = np.frombuffer(payload, dtype="<f8")
            end += _ENTRY.size + length
        return end
