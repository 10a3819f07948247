"""The keys of a user's simulator: a Python function, or any program."""

from collections.abc import Callable, Iterable
from pathlib import Path, PurePath
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, model_validator

from abcsubsim.errors import InputError
from abcsubsim.study.document.fields import Flag, Refusal, Section, Text, typed
from abcsubsim.study.programs.parameter_files import ABOUT_THE_INPUT, WRITERS, can_name
from abcsubsim.study.user_simulator import OFFERED

_OF_A_FUNCTION = ("file", "function", "batched", "inputs")
_OF_A_PROGRAM = ("command", "files", "parameters_file", "results_file", "excitation_file")
_MOST_FILES = 5000


def _words(value: Any) -> Any:
    if not isinstance(value, list) or not value:
        raise Refusal(
            "give the program and each argument in a list, as in [OpenSees, frame.tcl]. No shell reads it"
        )
    return value


class SimulatorSpec(Section):
    file: Text | None = None
    function: Text = "simulate"
    batched: Flag = False
    options: Annotated[dict[Text, Any], BeforeValidator(typed)] = {}
    inputs: tuple[Text, ...] = ()
    command: Annotated[tuple[Text, ...], BeforeValidator(_words)] = ()
    files: tuple[Text, ...] = ()
    parameters_file: Text | None = None
    results_file: Text | None = None
    excitation_file: Text | None = None

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        if not self.file and not self.command:
            raise Refusal("the key `file` is missing. Name a Python file, or give a program's `command`")
        own, other = ("command", _OF_A_FUNCTION) if self.command else ("file", _OF_A_PROGRAM)
        for key in (key for key in other if key in self.model_fields_set):
            raise Refusal(f"a simulator with a `{own}` does not take this key. Remove one of the two", key)
        for name in set(self.options) & set(ABOUT_THE_INPUT if self.command else OFFERED):
            raise Refusal("the simulator gets this from the study. Rename the option", "options", name)
        if self.command:
            self._check_own_files()
        return self

    def _check_own_files(self) -> None:
        seen = set()
        for key, example in (
            ("parameters_file", "params.tcl"),
            ("results_file", "results.out"),
            ("excitation_file", ""),
        ):
            if (name := getattr(self, key)) is None:
                if example:
                    raise Refusal(f"the key `{key}` is missing. Add it, as in `{key}: {example}`")
            elif not _lies_within(name) or PurePath(name) in seen:
                raise Refusal(
                    "give a name of its own within the call's folder, with no `..` and no leading /", key
                )
            seen.add(PurePath(name or ""))
        if PurePath(self.parameters_file or "").suffix.lower() not in WRITERS:
            raise Refusal(
                f"its ending says how it is written. Use one of {', '.join(WRITERS)}", "parameters_file"
            )

    def require_passable(self, parameters: Iterable[str]) -> None:
        """For a program: that each name can stand in its parameters' file, and only once."""
        for name in (*(names := list(parameters)), *self.options) if self.parameters_file else ():
            key = ("parameters",) if name in names else ("simulator", "options", name)
            if not can_name(self.parameters_file or "", name):
                raise Refusal(
                    f"{name!r} cannot be a variable of {self.parameters_file}. Use letters, digits and _, or "
                    "a .json parameters_file",
                    *key,
                )
            if name in names and name in (*self.options, *ABOUT_THE_INPUT * bool(self.excitation_file)):
                raise Refusal(f"the program would be told two values of {name}. Rename the parameter", *key)

    def command_and_sources(self, resolve: Callable[[str], Path]) -> tuple[tuple[str, ...], dict[str, Path]]:
        """The command as a call runs it, and each file to copy by its path in the call's folder."""
        program, *arguments = self.command
        is_own = not PurePath(program).is_absolute() and ("/" in program or program in self.files)
        sources: dict[str, Path] = {}
        for entry in dict.fromkeys([*self.files, *[program] * is_own]):
            source = resolve(entry)
            if source.is_dir() and resolve(".").resolve().is_relative_to(source.resolve()):
                raise InputError(
                    f"`files` names {entry}, which holds the study and its results. List what is needed"
                )
            for path in _files_in(source):
                name = (_place(entry) / path.relative_to(source)).as_posix()
                if sources.setdefault(name, path).resolve() != path.resolve():
                    raise InputError(f"{path} and {sources[name]} would both be copied to {name}. Rename one")
        return (f"./{_place(program)}" if is_own else program, *arguments), sources


def _lies_within(name: str) -> bool:
    return (
        not PurePath(name).is_absolute() and ".." not in PurePath(name).parts and bool(PurePath(name).parts)
    )


def _place(entry: str) -> PurePath:
    """What lies outside the study's folder goes to the top of the call's."""
    return PurePath(entry) if _lies_within(entry) else PurePath(PurePath(entry).name)


def _files_in(source: Path) -> list[Path]:
    """Without the caches and hidden files that a trial run or an editor leaves."""
    if not source.is_dir():
        return [source]
    files = []
    for entry in sorted(source.iterdir()):
        if not entry.name.startswith(".") and entry.name != "__pycache__":
            files += _files_in(entry)
        if len(files) > _MOST_FILES:
            raise InputError(
                f"{source} holds over {_MOST_FILES:,} files, and each call copies them. List fewer"
            )
    return files
