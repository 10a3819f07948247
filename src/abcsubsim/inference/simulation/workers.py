"""Spreading simulations over cores, in a way that cannot change a result."""

import contextlib
import os
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar, copy_context
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from abcsubsim.arrays import Floats
from abcsubsim.errors import InputError, SimulatorError
from abcsubsim.inference.simulation.protected.keeping import afresh
from abcsubsim.inference.simulation.protected.process import Lost
from abcsubsim.inference.simulation.protected.session import can_protect, cluster, protection
from abcsubsim.inference.simulation.protected.simulator import pickled_loader

Task = Callable[[Floats], Floats]

granted_cores: ContextVar[int | None] = ContextVar("granted_cores", default=None)
"""How many of its cores a compiled simulator may use just now, while other runs go on beside it."""

_VECTOR = 8
_CALLS_ON_A_CLUSTER = 400
# Less work than this is quicker done than handed out.
_THREAD_SECONDS, _PROCESS_SECONDS, _PROCESS_START_SECONDS = 3e-4, 0.05, 1.0
_TRIAL_SECONDS = 0.3


class Workers:
    """A compiled simulator runs in threads. A Python one runs in several processes, once it has proved slow.

    A Python simulator always gets the same batches, since its rounding may depend on them.
    """

    def __init__(self, cores: int, compiled: bool, batch_size: int, frugal: bool = False) -> None:
        """A `frugal` run pays for no trial of calls side by side, and tests them itself."""
        if cores < 1:
            raise InputError(f"cores must be at least 1, not {cores}")
        cores = _CALLS_ON_A_CLUSTER if cluster.get() and not compiled else cores
        self.cores, self._compiled, self._batch_size = cores, compiled, batch_size
        self._threads = ThreadPoolExecutor(cores)
        self._seconds, self._rows = 0.0, 0
        self._seconds_a_row = 0.0
        self._protects_itself, self._tried_side_by_side, self._frugal = False, frugal, frugal

    def __enter__(self) -> "Workers":
        with contextlib.ExitStack() as stack:
            # A threaded BLAS sums in an order that depends on the machine.
            stack.enter_context(threadpool_limits(1, user_api="blas"))
            stack.callback(os.chdir, Path.cwd())  # A simulator in this process may move it.
            self._session = stack.enter_context(protection())
            stack.callback(self._threads.shutdown, wait=False, cancel_futures=True)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def map(self, task: Task, rows: Floats, unit: int = 1) -> Floats:
        """`task` of all the rows, each of which takes `unit` simulations."""
        expected = self._seconds_a_row * len(rows) * unit
        if self._compiled:
            cores = min(granted_cores.get() or self.cores, self.cores)
            if cores > 1 and expected > _THREAD_SECONDS and len(rows) * unit > _VECTOR:
                return self._in_threads(task, rows, max(_VECTOR // unit, 1), cores)
            return self._timed(task, rows, unit)
        size = max(self._batch_size // unit, 1)
        batches = [rows[start : start + size] for start in range(0, len(rows), size)]
        results: list[Floats] = []
        for done, batch in enumerate(batches):
            left = self._seconds_a_row * (len(batches) - done) * size * unit
            slow = left > _PROCESS_SECONDS and self._seconds + left > _PROCESS_START_SECONDS
            slow |= self._frugal and self._protects_itself
            if self.cores > 1 and slow and len(batches) - done > 1:
                return np.concatenate(results + self._in_processes(task, batches[done:], unit))
            calls = self._session.calls
            results.append(self._timed(task, batch, unit))
            self._protects_itself |= self._session.calls > calls
        return np.concatenate(results)

    def _timed(self, task: Task, rows: Floats, unit: int) -> Floats:
        started = time.perf_counter()
        result = task(rows)
        self._seconds += time.perf_counter() - started
        self._rows += len(rows) * unit
        self._seconds_a_row = self._seconds / max(self._rows, 1)
        return result

    def _in_threads(self, task: Task, rows: Floats, multiple: int, cores: int) -> Floats:
        size = -(-len(rows) // (cores * multiple)) * multiple
        others = [
            self._threads.submit(task, rows[start : start + size]) for start in range(size, len(rows), size)
        ]
        return np.concatenate([task(rows[:size]), *(other.result() for other in others)])

    def _in_processes(self, task: Task, batches: list[Floats], unit: int) -> list[Floats]:
        remote = task if self._protects_itself else self._sent_away(task)
        results: list[Floats] = []
        if remote and not self._tried_side_by_side:
            self._tried_side_by_side, until = True, self._seconds + _TRIAL_SECONDS
            while len(results) < len(batches) and (len(results) < 2 or self._seconds < until):
                results.append(self._timed(task, batches[len(results)], unit))
            if not self._agrees_side_by_side(remote, batches[: len(results)], results):
                remote = None
                self._session.say(
                    "warning: going on with one core, since calls of the simulator in two processes did not "
                    "repeat its answers. Do they share a file? Give it a relative path"
                )
        if remote is None:
            self.cores = 1
            return results + [task(batch) for batch in batches[len(results) :]]
        return results + self._side_by_side(remote, batches[len(results) :])

    def _sent_away(self, task: Task) -> Task | None:
        """The whole task in a worker. None if it cannot be sent there, though it still runs here."""
        try:
            loader = pickled_loader(task)
        except Exception:
            return None

        def remote(batch: Floats) -> Floats:
            try:
                return self._session.call(loader, (batch,))
            except Lost as lost:
                raise SimulatorError(
                    f"the simulator {lost}. With simulation_seconds set, such a draw only counts as failed"
                ) from None

        return remote if can_protect() else None

    def _agrees_side_by_side(self, remote: Task, batches: list[Floats], expected: list[Floats]) -> bool:
        """Twice, since the first time one worker may have finished before the next has started."""
        try:
            with afresh():
                found = [np.concatenate(self._side_by_side(remote, batches)) for _ in range(2)]
        except Exception:
            return False
        wanted = np.concatenate(expected)
        return all(np.allclose(each, wanted, rtol=1e-9, atol=0, equal_nan=True) for each in found)

    def _side_by_side(self, remote: Task, batches: list[Floats]) -> list[Floats]:
        """Each thread only waits for a worker process."""
        futures = [self._threads.submit(copy_context().run, remote, batch) for batch in batches]
        try:
            return [future.result() for future in futures]
        except Exception:
            for future in [future for future in futures if not future.cancel()]:
                future.exception()  # No call may still be running when the next begins.
            raise
