"""The run's end of one worker process."""

import atexit
import contextlib
import os
import signal
import subprocess
import sys
import threading
from multiprocessing import Pipe
from multiprocessing.reduction import send_handle
from pathlib import Path
from typing import Any

from abcsubsim.errors import SimulatorError
from abcsubsim.inference.simulation.protected.worker import Surroundings, python_calling
from abcsubsim.inference.simulation.start_method import start_method

# A threaded BLAS sums in an order that depends on the machine.
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1")


class Lost(Exception):
    """A request got no answer. The message says what the code did instead, as in "crashed (SIGSEGV)"."""

    def __init__(self, what: str, is_lasting: bool = True) -> None:
        """It is not lasting if the same request might well be answered another time."""
        super().__init__(what)
        self.is_lasting = is_lasting


def was_stopped(code: int | None) -> bool:
    """Whether a process that ended so was ended from outside, as by a batch system."""
    return code is None or -code in (signal.SIGHUP, signal.SIGINT, signal.SIGKILL, signal.SIGTERM)


def surroundings_now() -> Surroundings:
    import_path = [str(Path(entry).absolute()) for entry in sys.path]
    environment = {"OMP_NUM_THREADS": "1", **os.environ, **_ONE_THREAD}
    return Surroundings(Path.cwd(), import_path, environment, start_method())


class _Keeper:
    def __init__(self, surroundings: Surroundings) -> None:
        from abcsubsim.inference.simulation.protected.keeper import keep  # Windows could not import it.

        self.control, theirs = Pipe()
        self.modules: list[str] = []
        # In a session of its own, it is spared the Ctrl-C or the kill that it must clear up after.
        self.process = subprocess.Popen(
            python_calling(keep, theirs.fileno(), import_path=surroundings.import_path),
            stdin=subprocess.DEVNULL,
            pass_fds=[theirs.fileno()],
            start_new_session=True,
            env=surroundings.environment,
        )
        theirs.close()

    def dismiss(self) -> None:
        self.control.close()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.wait(5)


_idle_keepers: list[_Keeper] = []


def _keeper(surroundings: Surroundings) -> _Keeper:
    with contextlib.suppress(IndexError):
        while True:
            if (keeper := _idle_keepers.pop()).process.poll() is None:
                return keeper
    return _Keeper(surroundings)


@atexit.register
def _dismiss_keepers() -> None:
    while _idle_keepers:
        _idle_keepers.pop().dismiss()


def _disown_keepers() -> None:
    while _idle_keepers:
        _idle_keepers.pop().control.close()


if hasattr(os, "fork"):
    os.register_at_fork(after_in_child=_disown_keepers)


class WorkerProcess:
    def __init__(self, surroundings: Surroundings) -> None:
        self._ending = threading.Lock()
        self._loader: bytes | None = None
        self.has_ended = False
        try:
            self._keeper = _keeper(surroundings)
            self._line, theirs = Pipe()
            with theirs:
                self._keeper.control.send((surroundings, self._keeper.modules))
                send_handle(self._keeper.control, theirs.fileno(), self._keeper.process.pid)
        except OSError as error:
            raise SimulatorError(f"no process could be started for the simulator: {error}") from error

    def load(self, loader: bytes) -> None:
        if loader != self._loader:
            self._loader = None
            self.send(loader)
            self._keeper.modules = self.answer()
            self._loader = loader

    def send(self, request: bytes | tuple[Any, ...]) -> None:
        with contextlib.suppress(OSError):  # `answer` finds out why.
            self._line.send(request)

    def answers_within(self, seconds: float) -> bool:
        return self._line.poll(seconds)

    def answer(self) -> Any:
        try:
            raised, result = self._line.recv()
        except (EOFError, OSError):
            raise Lost(_in_words(code := self.end()), not was_stopped(code)) from None
        if raised:
            raise raised.rebuilt()
        return result

    def end(self) -> int | None:
        """Kill it, from any thread, and give its exit code."""
        with self._ending:
            if self.has_ended:
                return None
            self.has_ended = True
            try:
                self._keeper.control.send(None)
                code = self._keeper.control.recv()
            except (EOFError, OSError):
                self._keeper.dismiss()
                return None
            _idle_keepers.append(self._keeper)
            return code


def _in_words(code: int | None) -> str:
    if code is None:
        return "lost its process"
    if code >= 0:
        return f"ended its process (status {code})"
    return f"crashed ({signal.strsignal(-code) or f'signal {-code}'})"
