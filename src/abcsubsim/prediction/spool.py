"""Responses kept on disk, written a few draws at a time and read a few instants at a time."""

from typing import BinaryIO

import numpy as np

from abcsubsim.arrays import Floats

BLOCK_VALUES = 2_000_000
"""About how many response values are in memory at once."""

_STORED = np.dtype(np.float32)


class Spool:
    def __init__(self, file: BinaryIO, times: int) -> None:
        self._file = file
        self._times = times
        self._batches: list[tuple[int, int]] = []

    @property
    def draws(self) -> int:
        return sum(draws for _, draws in self._batches)

    def append(self, responses: Floats) -> None:
        """Add an array of (draws, times, outputs)."""
        self._batches.append((self._file.seek(0, 2), len(responses)))
        self._file.write(responses.T.astype(_STORED).tobytes())

    def read(self, output: int, start: int, stop: int) -> Floats:
        """(instants, draws) of one output."""
        parts = []
        for offset, draws in self._batches:
            row_bytes = draws * _STORED.itemsize
            self._file.seek(offset + (output * self._times + start) * row_bytes)
            content = self._file.read((stop - start) * row_bytes)
            parts.append(np.frombuffer(content, _STORED).reshape(stop - start, draws))
        return np.concatenate(parts, axis=1)
