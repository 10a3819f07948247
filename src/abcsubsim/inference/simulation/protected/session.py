"""The workers of one stretch of work, such as a run, and the time that a call may take."""

import math
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Protocol

from abcsubsim.errors import SimulatorError
from abcsubsim.inference.simulation.protected import worker
from abcsubsim.inference.simulation.protected.process import Lost, WorkerProcess, surroundings_now

# A call is taken to hang if it needs this many times as long as any before it.
_HANGING = 5
_LEAST_SECONDS_OVERDUE, _LEAST_SECONDS_OF_GRACE, _SECONDS_BEFORE_A_HINT = 1.0, 30.0, 60.0
_HOPELESS_DRAWS = 50
_OVERDUE = "was still running after max_seconds"


class Cluster(Protocol):
    def call(
        self, loader: bytes, arguments: tuple[Any, ...], seconds: float, overdue: float
    ) -> tuple[Any, float]:
        """As `Session.call_here`, on another machine."""


cluster: ContextVar[Cluster | None] = ContextVar("cluster", default=None)
_current: ContextVar["Session | None"] = ContextVar("session", default=None)


def can_protect() -> bool:
    """Not on a system without `fork`; and in a worker there is no need."""
    return hasattr(os, "fork") and not worker.is_serving


class Session:
    def __init__(self, seconds: float | None, max_seconds: float | None) -> None:
        self.surroundings = surroundings_now()
        self.calls, self.busy_seconds = 0, 0.0
        self.say: Callable[[str], None] = lambda line: None
        self.on_fault: Callable[[str], None] = lambda fault: None
        self.seconds, self._max_seconds = seconds or math.inf, max_seconds or math.inf
        self._deadline = time.monotonic() + self._max_seconds
        self._longest, self._faults = 0.0, 0
        self._idle: list[WorkerProcess] = []
        self._started: list[WorkerProcess] = []
        self._lock, self._closed = threading.Lock(), False

    def load(self, loader: bytes) -> None:
        with self._worker() as process:
            process.load(loader)

    def call(self, loader: bytes, arguments: tuple[Any, ...]) -> Any:
        """Call the function that the pickled `loader` returns. Raises `Lost` if it crashes or hangs."""
        self.calls += 1
        overdue = max(self._deadline - time.monotonic(), _HANGING * self._longest, _LEAST_SECONDS_OVERDUE)
        if remote := cluster.get():
            result, seconds = remote.call(loader, arguments, self.seconds, overdue)
        else:
            result, seconds = self.call_here(loader, arguments, overdue)
        self._longest, self.busy_seconds = max(self._longest, seconds), self.busy_seconds + seconds
        return result

    def call_here(self, loader: bytes, arguments: tuple[Any, ...], overdue: float) -> tuple[Any, float]:
        """With the seconds that it took. After `overdue` of them, max_seconds ends it."""
        with self._worker() as process:
            try:
                process.load(loader)
            except Lost as lost:
                raise SimulatorError(f"the simulator {lost} while it was being loaded") from None
            started = time.monotonic()
            process.send(arguments)
            self._await(process, overdue)
            return process.answer(), time.monotonic() - started

    def note(self, fault: str) -> None:
        """A draw was lost. That ends the work if no call has ever answered, or hangs go on and on."""
        self._require_open()
        self._faults += 1
        self.on_fault(fault)
        if not self._longest and self._faults >= _HOPELESS_DRAWS:
            raise SimulatorError(f"the simulator ran none of its first {_HOPELESS_DRAWS} draws: it {fault}")
        grace = max(self._max_seconds, _LEAST_SECONDS_OF_GRACE)
        if fault.startswith(_OVERDUE) and time.monotonic() > self._deadline + grace:
            raise SimulatorError(
                f"the simulator used up max_seconds on draws that it cannot run: it {fault}. "
                "Set simulation_seconds, so that a draw that hangs is given up sooner"
            )

    def close(self) -> None:
        with self._lock:
            self._closed = True
        for process in self._started:
            process.end()

    def _await(self, process: WorkerProcess, overdue: float) -> None:
        limit, hint = min(self.seconds, overdue), max(_SECONDS_BEFORE_A_HINT, _HANGING * self._longest)
        if process.answers_within(min(limit, hint)):
            return
        if hint < limit:
            if self.seconds == math.inf:
                self.say(
                    f"warning: one call of the simulator has taken {hint:.0f} s so far. If it hangs, set "
                    "simulation_seconds"
                )
            if limit == math.inf or process.answers_within(limit - hint):
                return
        process.end()
        if limit == self.seconds:
            raise Lost(f"took longer than simulation_seconds ({limit:g} s)")
        raise Lost(_OVERDUE, is_lasting=False)

    @contextmanager
    def _worker(self) -> Iterator[WorkerProcess]:
        with self._lock:
            self._require_open()
            if not self._idle:
                self._idle.append(WorkerProcess(self.surroundings))
                self._started = [each for each in self._started if not each.has_ended] + self._idle
            process = self._idle.pop()
        try:
            yield process
        except KeyboardInterrupt:
            process.end()  # Its answer would reach the next call.
            raise
        finally:
            with self._lock:
                self._idle += [] if process.has_ended else [process]

    def _require_open(self) -> None:
        if self._closed:
            raise SimulatorError("the run has ended")


@contextmanager
def protection(seconds: float | None = None, max_seconds: float | None = None) -> Iterator[Session]:
    """Keep workers for the calls within, and end them afterwards. With no limits, join the session around.

    `seconds` bounds each call. After `max_seconds` from now, a call that seems to hang is given up.
    """
    if (session := _current.get()) and seconds is None and max_seconds is None:
        yield session
        return
    session = Session(seconds, max_seconds)
    token = _current.set(session)
    try:
        yield session
    finally:
        _current.reset(token)
        session.close()
