"""Several runs at once, each in a process of its own.

The runs take turns: after each line of progress a run waits to be told how many cores it has. So three runs
on two cores end together, where a plain queue would leave a core idle for the last of them, and the last
run of all gets every core for its threads.
"""

import multiprocessing
import os
import signal
import sys
import threading
import traceback
from collections import deque
from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from itertools import takewhile
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from typing import Any, TypeVar

import cloudpickle

from abcsubsim.errors import AbcSubSimError, SimulatorError
from abcsubsim.inference.simulation.start_method import FORK, SPAWN, start_method
from abcsubsim.inference.simulation.workers import granted_cores
from abcsubsim.running.spawning import user_code_hidden

Key = TypeVar("Key")
Result = TypeVar("Result")
Say = Callable[[str], None]
Job = Callable[[Say], Any]

_SECONDS_TO_SAVE = 5.0


@dataclass(frozen=True)
class _Running:
    key: Any
    process: BaseProcess
    line: Connection
    unsent: list[bytes]
    """A spawned process gets its job with its first turn, so that none waits for another to start."""


def side_by_side(
    jobs: Mapping[Key, Job], cores: int, say: Callable[[Key, str], None], *, take_turns: bool = True
) -> Generator[tuple[Key, Any], None, None]:
    """Each job's result as it ends, or its SimulatorError. Any other error ends them all."""
    queue, most = deque(jobs.items()), 2 * cores - 1 if take_turns else cores
    alive: dict[Any, _Running] = {}
    waiting: deque[_Running] = deque()
    try:
        while queue or alive:
            while queue and len(alive) < most:
                started = _start(*queue.popleft())
                alive[started.line] = started
                waiting.append(started)
            while waiting and len(alive) - len(waiting) < cores:
                _grant(waiting.popleft(), max(cores // len(alive), 1))
            for line in wait(list(alive)):
                run = alive[line]
                if isinstance(message := _receive(run), str):
                    say(run.key, message)
                    waiting.append(run)
                    continue
                del alive[line]
                waiting = deque(each for each in waiting if each is not run)
                run.process.join()
                if isinstance(message, BaseException) and not isinstance(message, SimulatorError):
                    raise message
                yield run.key, message
    finally:
        _stop([run.process for run in alive.values()])


def shared_out(tasks: Sequence[Callable[[], Result]], cores: int) -> list[Result]:
    """Each task's result. Only a fork starts soon enough for short tasks, so otherwise they take turns."""
    if min(cores, len(tasks)) < 2 or start_method() != FORK:
        return [task() for task in tasks]
    taken = multiprocessing.get_context(FORK).Value("i", 0)

    def take() -> int:
        with taken.get_lock():
            taken.value += 1
            return int(taken.value - 1)

    def work(say: Say) -> dict[int, Result]:
        return {at: tasks[at]() for at in takewhile(lambda at: at < len(tasks), iter(take, None))}

    results: dict[int, Result] = {}
    jobs = dict.fromkeys(range(min(cores, len(tasks))), work)
    with closing(side_by_side(jobs, cores, lambda key, line: None, take_turns=False)) as ended:
        for _, done in ended:
            results |= done if isinstance(done, dict) else {}
    # What a lost process had taken is done here.
    return [results[at] if at in results else task() for at, task in enumerate(tasks)]


def _start(key: Any, job: Job) -> _Running:
    ours, theirs = multiprocessing.Pipe()
    with theirs:
        if start_method() == FORK:
            fork = multiprocessing.get_context(FORK).Process(target=_work, args=(job, theirs, os.getpid()))
            fork.start()
            return _Running(key, fork, ours, [])
        unsent = [cloudpickle.dumps(job)]  # It holds whatever the user's own script defines.
        fresh = multiprocessing.get_context(SPAWN).Process(target=_work, args=(None, theirs, os.getpid()))
        with user_code_hidden():
            fresh.start()
        return _Running(key, fresh, ours, unsent)


def _grant(run: _Running, cores: int) -> None:
    with suppress(OSError):  # It has died, as `_receive` will find.
        while run.unsent:
            run.line.send_bytes(run.unsent.pop())
        run.line.send(cores)


def _receive(run: _Running) -> Any:
    try:
        return run.line.recv()
    except (EOFError, OSError):
        run.process.join()
        return SimulatorError(
            f"its process ended with status {run.process.exitcode}. If memory ran out, use fewer cores"
        )


def _stop(processes: list[BaseProcess]) -> None:
    """Let each save its checkpoint first."""
    for process in processes:
        process.terminate()
    for process in processes:
        process.join(_SECONDS_TO_SAVE)
        process.kill()
        process.join()


def _work(job: Job | None, line: Connection, parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent gets Ctrl-C too, and stops this once.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()

    def say(text: str) -> None:
        line.send(text)
        granted_cores.set(line.recv())

    try:
        job = job or line.recv()
        granted_cores.set(line.recv())
        result = job(say)
    except AbcSubSimError as error:
        result = error
    except Exception:
        result = RuntimeError(traceback.format_exc())
    with suppress(OSError):
        line.send(result)
    os._exit(0)  # The parent's open streams are not this process's to flush.


def _end_with(parent: int) -> None:
    """A killed command must leave no run behind, to hold the locks that its resumption needs."""
    while os.getppid() == parent:
        threading.Event().wait(0.05)
    os._exit(1)
