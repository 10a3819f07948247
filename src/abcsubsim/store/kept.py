"""The answers of slow simulators: a folder for each simulator, and in it a file for each draw.

A file is written whole or not at all, and never changed, so any number of jobs may share the folder.
"""

import io
import json
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.inference.simulation.protected.keeping import Draw, digest
from abcsubsim.store.layout import FAILED, KEPT, PRIVATE, file_stem
from abcsubsim.store.storage import write_atomically

# A quicker call is kept only under a small budget. A large one would fill the disk.
_SLOW_SECONDS = 1.0


@dataclass
class KeptRuns:
    runs_folder: Path
    job: str
    """Names the folders that a program's calls work in."""
    keeps_all: bool
    only_recalls: bool = False
    _written: list[Path] = field(default_factory=list)
    _has_any: dict[str, bool] = field(default_factory=dict)

    @property
    def calls(self) -> Path:
        return self.runs_folder.absolute() / PRIVATE / "calls" / file_stem(self.job)

    @property
    def failed(self) -> Path:
        return self.runs_folder / FAILED / file_stem(self.job)

    def recall(self, simulator: str, draw: Draw, limit: float) -> Floats | str | None:
        if not self._has_run(simulator):
            return None
        path = self._path(simulator, draw)
        with suppress(OSError, ValueError, EOFError):  # A damaged file is one more draw to simulate.
            return np.asarray(np.load(path, allow_pickle=False), dtype=float)
        with suppress(OSError, ValueError, KeyError, TypeError):
            note = json.loads(path.with_suffix(".failed").read_bytes())
            return str(note["fault"]) if note["limit"] == str(limit) else None
        return None

    def keep(self, simulator: str, draw: Draw, response: Floats, seconds: float) -> None:
        if self.keeps_all or seconds >= _SLOW_SECONDS:
            np.save(content := io.BytesIO(), response)
            self._write(self._path(simulator, draw), content.getvalue())
            self._has_any[simulator] = True

    def keep_fault(self, simulator: str, draw: Draw, fault: str, limit: float) -> None:
        """Not for a simulator that has never answered: that may only lack its licence, or its library."""
        if self._has_run(simulator):
            note = json.dumps({"fault": fault, "limit": str(limit)})
            self._write(self._path(simulator, draw).with_suffix(".failed"), note.encode())

    def forget_new(self) -> None:
        for path in self._written:
            path.unlink(missing_ok=True)

    def _has_run(self, simulator: str) -> bool:
        if simulator not in self._has_any:
            self._has_any[simulator] = (self.runs_folder / KEPT / simulator).is_dir()
        return self._has_any[simulator]

    def _path(self, simulator: str, draw: Draw) -> Path:
        values = sorted((name, float(np.ravel(value)[0])) for name, value in draw.items())
        return self.runs_folder / KEPT / simulator / f"{digest(values)}.npy"

    def _write(self, path: Path, content: bytes) -> None:
        write_atomically(path, content)
        self._written.append(path)
