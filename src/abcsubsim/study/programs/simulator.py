"""Running a program for one draw, in a folder of its own and never through a shell."""

import os
import shutil
import subprocess
import tempfile
import threading
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.errors import InputError, SimulatorError, StorageError
from abcsubsim.inference.simulation.calling import describe
from abcsubsim.inference.simulation.protected.keeping import digest, store
from abcsubsim.inference.simulation.protected.process import Lost, was_stopped
from abcsubsim.inference.simulation.protected.session import Session, can_protect
from abcsubsim.inference.simulation.protected.simulator import ProtectedCalls
from abcsubsim.study.programs.parameter_files import ABOUT_THE_INPUT, text_of
from abcsubsim.study.programs.results_file import CallFailed, read_results
from abcsubsim.study.user_simulator import file_hash

OUTPUT, FAILURES = "abcsubsim-output.log", "failures.log"
_KEPT_FOLDERS, _KEPT_BYTES, _QUOTED_CHARACTERS = 3, 2000, 200

_noting = threading.Lock()


class _Stopped(CallFailed):
    """From outside, so the draw is not at fault."""


@dataclass(frozen=True, kw_only=True)
class Program:
    command: tuple[str, ...]
    sources: dict[str, str]
    """Where each file comes from, by its path in a call's folder."""
    hashes: dict[str, str]
    """The SHA-256 of each, likewise."""
    parameters_file: str
    results_file: str
    excitation_file: str | None
    options: dict[str, Any]


@dataclass(frozen=True, kw_only=True, eq=False)
class ProgramSimulator(ProtectedCalls):
    program: Program
    fixed: Mapping[str, float]
    ground: Floats | None
    """None unless the program takes it."""
    dt: float
    times: Floats
    channels: int
    batched: bool = False

    def __call__(self, parameters: Mapping[str, Any], *noise: Floats) -> Floats:
        if not can_protect():
            raise SimulatorError("a `command` needs Linux or macOS. On Windows, use WSL")
        response = super().__call__(parameters)
        return response if np.ndim(response) else np.full((len(self.times), self.channels), np.nan)

    @cached_property
    def identity(self) -> str:
        placeless = replace(self.program, sources={})
        return digest(placeless, sorted(self.fixed.items()), self.ground, self.dt, self.times, self.channels)

    def drives(self) -> list[tuple[Floats, float]]:
        return [] if self.ground is None else [(self.ground, self.dt)]

    def driven_by(self, inputs: Sequence[Floats]) -> Self:
        return replace(self, ground=inputs[0])

    def load(self) -> Callable[..., Floats]:
        return self._run

    def _ask(self, session: Session, parameters: dict[str, Any], noise: tuple[Floats, ...]) -> Any:
        """The call's place is made here, so that its output outlives a worker that is ended."""
        kept = store.get()
        try:
            if kept:
                kept.calls.mkdir(parents=True, exist_ok=True)
            place = Path(tempfile.mkdtemp(prefix="abcsubsim-call-", dir=kept.calls if kept else None))
        except OSError as error:
            raise StorageError(f"cannot make a folder for the program's call: {error}") from error
        try:
            return session.call(self._loader, (parameters, place))
        except (Lost, CallFailed) as failure:
            is_lasting = (
                failure.is_lasting if isinstance(failure, Lost) else not isinstance(failure, _Stopped)
            )
            last = _keep_traces(
                place,
                f"{describe(list(parameters), np.array([*parameters.values()]))}: it {failure}",
                session,
            )
            raise Lost(f"{failure}{f' (its last words: {last!r})' * bool(last)}", is_lasting) from None
        finally:
            shutil.rmtree(place, ignore_errors=True)

    def _run(self, parameters: Mapping[str, Any], place: Path) -> Floats:
        """In a worker. A call that a cluster repeats finds a fresh folder."""
        program = self.program
        try:
            folder = Path(tempfile.mkdtemp(dir=place))
            self._furnish(folder, parameters)
        except OSError as error:
            raise StorageError(
                f"cannot prepare the program's folder in {place}: {error}. On a cluster, every worker must "
                "see the study and the results folder"
            ) from error
        with (folder / OUTPUT).open("wb") as output:
            try:
                code = subprocess.call(
                    program.command,
                    cwd=folder,
                    env={**os.environ, "PWD": str(folder)},
                    stdin=subprocess.DEVNULL,
                    stdout=output,
                    stderr=subprocess.STDOUT,
                )
            except OSError as error:
                raise SimulatorError(
                    f"the program {program.command[0]} cannot be started ({error.strerror}). Put it on the "
                    "PATH, or give its path from the study's folder, and see that it may be executed"
                ) from None
        if code:
            what = f"ended with status {code}" if code > 0 else f"was ended by signal {-code}"
            raise (_Stopped if was_stopped(code) else CallFailed)(what)
        return read_results(folder / program.results_file, self.times, self.channels)

    def _furnish(self, folder: Path, parameters: Mapping[str, Any]) -> None:
        program, values = self.program, {**self.program.options, **self.fixed, **parameters}
        for name in filter(
            None, (*program.sources, program.parameters_file, program.results_file, program.excitation_file)
        ):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
        for name, source in program.sources.items():
            if (
                not Path(source).is_file()
                or file_hash(Path(shutil.copy(source, folder / name))) != program.hashes[name]
            ):
                raise InputError(
                    f"{source} has changed since the run began. Restore it, or run the study again"
                )
            (folder / name).chmod((folder / name).stat().st_mode | 0o200)
        (folder / program.results_file).unlink(missing_ok=True)  # One from the user's own trial.
        if program.excitation_file and self.ground is not None:
            (folder / program.excitation_file).write_text(
                "".join(f"{each!r}\n" for each in self.ground.tolist())
            )
            values |= dict(
                zip(ABOUT_THE_INPUT, (self.dt, len(self.ground), float(self.times[-1])), strict=True)
            )
        (folder / program.parameters_file).write_text(
            text_of(program.parameters_file, values), encoding="ascii"
        )


def _keep_traces(place: Path, heading: str, session: Session) -> str:
    """Log the end of a failed call's output, and give its last line. The first few folders stay."""
    outputs, tail = sorted(place.glob(f"*/{OUTPUT}"), key=lambda path: path.stat().st_mtime), ""
    if outputs:
        with outputs[-1].open("rb") as file:
            file.seek(max(outputs[-1].stat().st_size - _KEPT_BYTES, 0))
            tail = file.read(_KEPT_BYTES).decode(errors="replace").strip()
    if kept := store.get():
        with _noting, suppress(OSError):
            kept.failed.mkdir(parents=True, exist_ok=True)
            with (kept.failed / FAILURES).open("a", encoding="utf-8") as log:
                log.write(f"==== {heading}\n{tail}\n\n")
            names = (kept.failed / f"call-{number + 1}" for number in range(_KEPT_FOLDERS))
            if outputs and (free := next((name for name in names if not name.exists()), None)):
                shutil.move(outputs[-1].parent, free)
                session.say(f"warning: the folder of a failed call is kept as {free}")
    return tail.splitlines()[-1][-_QUOTED_CHARACTERS:] if tail else ""
