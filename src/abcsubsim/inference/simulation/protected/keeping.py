"""Where the answers of a slow simulator are kept, so that none is paid for twice."""

import hashlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from abcsubsim.arrays import Floats

Draw = Mapping[str, Any]


class Store(Protocol):
    """`simulator` is a digest of all that decides an answer, but the draw."""

    @property
    def only_recalls(self) -> bool:
        """Whether a draw that it does not know is to fail, and not to be simulated."""

    @property
    def calls(self) -> Path:
        """For the folders of a program's calls."""

    @property
    def failed(self) -> Path:
        """For what the failed ones leave."""

    def recall(self, simulator: str, draw: Draw, limit: float) -> Floats | str | None:
        """The response; or what the simulator did instead, under this time limit."""

    def keep(self, simulator: str, draw: Draw, response: Floats, seconds: float) -> None: ...

    def keep_fault(self, simulator: str, draw: Draw, fault: str, limit: float) -> None: ...


store: ContextVar[Store | None] = ContextVar("store", default=None)
is_afresh: ContextVar[bool] = ContextVar("is_afresh", default=False)


@contextmanager
def keeping(kept: Store | None) -> Iterator[None]:
    token = store.set(kept)
    try:
        yield
    finally:
        store.reset(token)


@contextmanager
def afresh() -> Iterator[None]:
    """For a test of whether the simulator repeats itself, which a kept answer would always pass."""
    token = is_afresh.set(True)
    try:
        yield
    finally:
        is_afresh.reset(token)


def digest(*parts: Any) -> str:
    """Of arrays, and of values whose `repr` says all."""
    whole = hashlib.sha256()
    for part in parts:
        is_array = isinstance(part, np.ndarray)
        whole.update(repr(part.shape if is_array else part).encode(errors="backslashreplace"))
        whole.update(part.astype("<f8").tobytes() if is_array else b"")
    return whole.hexdigest()[:32]
