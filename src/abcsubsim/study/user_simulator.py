"""A simulator that is a function in a user's Python file. Only worker processes run that file."""

import contextlib
import copy
import hashlib
import importlib
import inspect
import modulefinder
import stat
import sys
import traceback
import types
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from pathlib import Path
from typing import Any, Self

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.errors import InputError
from abcsubsim.inference.simulation.protected.keeping import digest
from abcsubsim.inference.simulation.protected.process import Lost
from abcsubsim.inference.simulation.protected.simulator import ProtectedCalls
from abcsubsim.study.document.source import nearest

OFFERED = ("ground", "dt", "times", "channels", "masses")
"""What a simulator gets beside its parameters, if it has an argument of that name."""

_neighbours_loaded: set[str] = set()


@dataclass(frozen=True, kw_only=True)
class UserSimulator(ProtectedCalls):
    """It holds the file's path and not its function, so a worker process loads the file for itself."""

    file: Path
    function: str
    hashes: tuple[tuple[str, str], ...]
    """The path and the SHA-256 of each file that it depends on."""
    batched: bool
    fixed: Mapping[str, float]
    offered: Mapping[str, Any]
    options: Mapping[str, Any]

    def __call__(self, parameters: Mapping[str, Any], *noise: Floats) -> Floats:
        response = super().__call__(parameters)
        if np.ndim(response) or not np.isnan(response):
            return response
        draws = (_count(parameters),) if self.batched else ()
        return np.full((*draws, len(self.offered["times"]), len(self.offered["channels"])), np.nan)

    @cached_property
    def identity(self) -> str:
        offered = {
            **self.offered,
            "channels": [(c.name, c.quantity, c.story, c.unit) for c in self.offered["channels"]],
        }
        code = [(Path(path).name, own) for path, own in self.hashes], self.function, self.batched
        return digest(code, sorted(self.fixed.items()), self.options, *offered.values())

    def drives(self) -> list[tuple[Floats, float]]:
        return (
            [(self.offered["ground"], self.offered["dt"])] if self.offered.get("ground") is not None else []
        )

    def driven_by(self, inputs: Sequence[Floats]) -> Self:
        return replace(self, offered={**self.offered, "ground": inputs[0]})

    def check(self) -> None:
        """Load the file, and see that the function can be called as it will be."""
        try:
            self.try_loading()
        except Lost as lost:
            raise InputError(
                f"{self.file} {lost} while it was being loaded. Run it alone to see why"
            ) from None

    def load(self) -> Callable[..., Any]:
        function, wanted = _load_function(self.file, self.function, self.hashes)
        try:
            inspect.signature(function).bind({}, **dict.fromkeys([*wanted, *self.options]))
        except TypeError as error:
            raise InputError(
                f"{self.file}: {self.function} cannot be called ({error}). Its first argument takes the "
                f"parameters; each other one is among {', '.join(OFFERED)}, or is a key under `options`"
            ) from error
        for name, argument in list(inspect.signature(function).parameters.items())[1:]:
            if name in ("ground", "dt") and self.offered[name] is None and argument.default is argument.empty:
                raise InputError(
                    f"{self.file}: {self.function} takes `{name}`, but there is no `excitation`. Add one"
                )
        return partial(self._simulate, function, {name: self.offered[name] for name in wanted})

    def _simulate(
        self, function: Callable[..., Any], wanted: dict[str, Any], parameters: Mapping[str, Any]
    ) -> Any:
        fixed = {
            name: np.full(_count(parameters), value) if self.batched else value
            for name, value in self.fixed.items()
        }
        # Copies, so that `ground *= 100` in the user's code cannot reach the next call.
        return function(fixed | dict(parameters), **copy.deepcopy(wanted | dict(self.options)))


def _count(draws: Mapping[str, Any]) -> int:
    return max(map(np.size, draws.values()), default=1)


def file_hash(path: Path) -> str:
    try:
        if not stat.S_ISREG(path.stat().st_mode):
            raise InputError(f"{path} is a folder or a device. Give the path of a file")
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}). Check the path") from error


def imported_neighbours(file: Path) -> list[Path]:
    """The modules in the file's folder that it imports, directly or not. Nothing is run."""
    finder = modulefinder.ModuleFinder(path=[str(file.parent)])
    # A file that does not compile is reported when it is loaded, with its line.
    with contextlib.suppress(Exception):
        if file.is_file():
            finder.run_script(str(file))
    files = (getattr(module, "__file__", None) for module in finder.modules.values())
    return sorted({Path(name) for name in files if name} - {file})


@cache
def _load_function(
    file: Path, name: str, hashes: tuple[tuple[str, str], ...]
) -> tuple[Callable[..., Any], tuple[str, ...]]:
    module = _load_module(file, hashes)
    function = getattr(module, name, None)
    if not callable(function):
        defined = [key for key, value in vars(module).items() if inspect.isfunction(value)]
        cure = nearest(name, defined) if defined else "Define it"
        raise InputError(f"{file} has no function {name!r}. {cure}")
    try:
        arguments = list(inspect.signature(function).parameters.values())[1:]
    except ValueError as error:
        raise InputError(
            f"{file}: {name} does not name its arguments. Wrap it in a Python function"
        ) from error
    takes_all = any(argument.kind is argument.VAR_KEYWORD for argument in arguments)
    return function, OFFERED if takes_all else tuple(each.name for each in arguments if each.name in OFFERED)


@cache
def _load_module(file: Path, hashes: tuple[tuple[str, str], ...]) -> types.ModuleType:
    for path, expected in hashes:
        if file_hash(Path(path)) != expected:
            raise InputError(f"{path} has changed since the run began. Restore it, or run the study again")
    module = types.ModuleType(f"abcsubsim_simulator_{hashlib.sha256(repr(hashes).encode()).hexdigest()[:16]}")
    module.__file__ = str(file)
    sys.modules[module.__name__] = module
    try:
        with _own_neighbours(file.parent, [path for path, _ in hashes[1:]]):
            # From the source, because cached bytecode can outlive an edit made within the same second.
            exec(compile(file.read_bytes(), file, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(
            f"{file}, line {_failing_line(error, file)}: loading it raised {type(error).__name__}: {error}. "
            "Correct the file, or install what it imports"
        ) from error
    return module


@contextlib.contextmanager
def _own_neighbours(folder: Path, neighbours: list[str]) -> Iterator[None]:
    """Make `import helper` find this folder's file as it is now, and not one that was loaded before."""
    for name, module in list(sys.modules.items()):
        if inspect.ismodule(module) and vars(module).get("__file__") in _neighbours_loaded:
            del sys.modules[name]
    _neighbours_loaded.update(neighbours)
    importlib.invalidate_caches()
    sys.path.insert(0, str(folder))
    try:
        yield
    finally:
        # It stays on the path for imports inside functions, but last, where it hides no library.
        sys.path[:] = [*(entry for entry in sys.path if entry != str(folder)), str(folder)]


def _failing_line(error: BaseException, file: Path) -> int:
    lines = [
        frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(file)
    ]
    return (lines[-1] if lines else getattr(error, "lineno", None)) or 1
