"""Calls on a Dask cluster. Each runs in a protected process there, so it keeps its time limit.

Dask gives a lost worker's call to another, and a call depends on nothing but its draw, so no number changes.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any
from uuid import uuid4

from abcsubsim.errors import InputError, StorageError
from abcsubsim.inference.simulation.protected.session import Session, cluster

_CONNECTING_SECONDS = 10


class ClusterLost(StorageError):
    """No model is at fault, so it ends the command, as a full disk does."""


@dataclass(frozen=True)
class _Dask:
    client: Any
    folder: Path

    def call(
        self, loader: bytes, arguments: tuple[Any, ...], seconds: float, overdue: float
    ) -> tuple[Any, float]:
        try:
            # In one object that Dask does not look into, since it takes some strings and tuples for tasks.
            request = _Request(loader, arguments, seconds, overdue, self.folder)
            answer = self.client.submit(request, key=f"simulation-{uuid4().hex}").result()
        except Exception as error:
            raise ClusterLost(
                f"the Dask cluster could not make a call ({type(error).__name__}: {error}). Check that it "
                "is running, with this version of abcsubsim, and run the same command again. No finished "
                "run is lost"
            ) from error
        if isinstance(answer, Exception):
            raise answer
        return answer


@dataclass(frozen=True)
class _Request:
    loader: bytes
    arguments: tuple[Any, ...]
    seconds: float
    overdue: float
    folder: Path

    def __call__(self) -> tuple[Any, float] | Exception:
        """What the simulator raises is returned, to tell it from what befalls the cluster."""
        try:
            return _session(self.seconds, self.folder).call_here(self.loader, self.arguments, self.overdue)
        except Exception as error:
            return error


@cache
def _session(seconds: float, folder: Path) -> Session:
    """It lasts as long as the Dask worker, so that a simulator is loaded only once."""
    session = Session(seconds if seconds < math.inf else None, None)
    if folder.is_dir():
        session.surroundings = replace(session.surroundings, folder=folder)
    return session


@contextmanager
def on_cluster(address: str, say: Callable[[str], None]) -> Iterator[None]:
    """Within it, the calls of users' simulators go to that scheduler."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask. Install it, in the clone: pip install ".[dask]"') from None
    try:
        client = Client(address, timeout=_CONNECTING_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address} ({error}). Give the address that it printed, such as "
            "tcp://HOST:8786"
        ) from None
    token = cluster.set(_Dask(client, Path.cwd()))
    try:
        if not client.nthreads():
            say("The Dask cluster has no worker yet. The runs will wait for one.")
        yield
    finally:
        cluster.reset(token)
        client.close()
