"""Spreading simulations over cores, in a way that cannot change a result."""

import os
import pickle
import threading
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from abcsubsim.arrays import Floats
from abcsubsim.errors import InputError, SimulatorError

Task = Callable[[Floats], Floats]

_VECTOR = 8
# Less work than this is quicker done than handed out.
_THREAD_SECONDS, _PROCESS_SECONDS, _PROCESS_START_SECONDS = 3e-4, 0.05, 1.0


class Workers:
    """A compiled simulator runs in threads. A Python one runs in processes, once it has proved slow.

    A Python simulator always gets the same batches, since its rounding may depend on them.
    """

    def __init__(self, cores: int, compiled: bool, batch_size: int) -> None:
        if cores < 1:
            raise InputError(f"cores must be at least 1, not {cores}")
        self.cores, self._compiled, self._batch_size = cores, compiled, batch_size
        self._threads = ThreadPoolExecutor(max(cores - 1, 1))
        self._seconds, self._rows = 0.0, 0
        self._seconds_a_row = 0.0

    def __enter__(self) -> "Workers":
        # A threaded BLAS sums in an order that depends on the machine.
        self._blas = threadpool_limits(1, user_api="blas")
        return self

    def __exit__(self, *_: object) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        self._blas.restore_original_limits()

    def map(self, task: Task, rows: Floats, unit: int = 1) -> Floats:
        """`task` of all the rows, each of which takes `unit` simulations."""
        expected = self._seconds_a_row * len(rows) * unit
        if self._compiled:
            if self.cores > 1 and expected > _THREAD_SECONDS and len(rows) * unit > _VECTOR:
                return self._in_threads(task, rows, max(_VECTOR // unit, 1))
            return self._timed(task, rows, unit)
        size = max(self._batch_size // unit, 1)
        batches = [rows[start : start + size] for start in range(0, len(rows), size)]
        results: list[Floats] = []
        for done, batch in enumerate(batches):
            left = self._seconds_a_row * (len(batches) - done) * size * unit
            slow = left > _PROCESS_SECONDS and self._seconds + left > _PROCESS_START_SECONDS
            if self.cores > 1 and slow and len(batches) - done > 1:
                try:
                    return np.concatenate(results + self._in_processes(task, batches[done:]))
                except pickle.PicklingError:
                    self.cores = 1  # It cannot be sent to another process, but it still runs here.
            results.append(self._timed(task, batch, unit))
        return np.concatenate(results)

    def _timed(self, task: Task, rows: Floats, unit: int) -> Floats:
        started = time.perf_counter()
        result = task(rows)
        self._seconds += time.perf_counter() - started
        self._rows += len(rows) * unit
        self._seconds_a_row = self._seconds / max(self._rows, 1)
        return result

    def _in_threads(self, task: Task, rows: Floats, multiple: int) -> Floats:
        size = -(-len(rows) // (self.cores * multiple)) * multiple
        others = [
            self._threads.submit(task, rows[start : start + size]) for start in range(size, len(rows), size)
        ]
        return np.concatenate([task(rows[:size]), *(other.result() for other in others)])

    def _in_processes(self, task: Task, batches: list[Floats]) -> list[Floats]:
        from joblib import Parallel, delayed, parallel_config

        size = -(-len(batches) // (4 * self.cores))
        job = delayed(partial(_work, task, os.getpid()))
        try:
            with parallel_config("loky", inner_max_num_threads=1):
                shares = (job(batches[start : start + size]) for start in range(0, len(batches), size))
                return Parallel(self.cores, max_nbytes=None)(shares)
        except BrokenExecutor as error:
            raise SimulatorError(
                "a process that ran the simulator crashed or could not load it: run on one core to see why"
            ) from error


_watching = threading.Event()


def _work(task: Task, parent: int, batches: list[Floats]) -> Floats:
    if os.getppid() == parent and not _watching.is_set():
        _watching.set()
        threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
    return np.concatenate([task(batch) for batch in batches])


def _end_with(parent: int) -> None:
    """A killed run must not leave its workers behind."""
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)
