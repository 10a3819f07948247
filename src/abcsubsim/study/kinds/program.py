"""A model whose simulator is any program."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from abcsubsim.arrays import Floats
from abcsubsim.errors import InputError
from abcsubsim.study.events import MODES, NOTHING, Channel, Excitation
from abcsubsim.study.keys.study import StudySpec
from abcsubsim.study.kinds.python import moved, on_supports
from abcsubsim.study.kinds.specification import Simulator, Specification
from abcsubsim.study.programs.simulator import Program, ProgramSimulator
from abcsubsim.study.user_simulator import file_hash


@dataclass(frozen=True, kw_only=True)
class ProgramSpecification(Specification):
    key = "program"

    program: Program

    @classmethod
    def stated(cls, study: StudySpec, name: str) -> Program | None:
        if not (code := study.models[name].simulator) or not code.command:
            return None
        assert code.parameters_file and code.results_file
        command, sources = code.command_and_sources(study.source.resolve)
        return Program(
            command=command,
            sources={name: str(path.resolve()) for name, path in sources.items()},
            hashes={name: file_hash(path) for name, path in sources.items()},
            parameters_file=code.parameters_file,
            results_file=code.results_file,
            excitation_file=code.excitation_file,
            options=code.options,
        )

    def build(self, excitation: Excitation, times: Floats, channels: Sequence[Channel]) -> Simulator:
        takes_input = bool(self.program.excitation_file)
        if takes_input and excitation.loading.quantity in (NOTHING, MODES):
            raise InputError("it has an `excitation_file`, but there is no `excitation`. Add one")
        if not takes_input and excitation.loading.motions is not None:
            raise InputError(
                "the supports are mixed anew for each draw. Give the program an `excitation_file`"
            )
        simulator = ProgramSimulator(
            program=self.program,
            fixed=self.fixed_by_name,
            ground=excitation.values if takes_input else None,
            dt=float(excitation.dt) if takes_input else 0.0,
            times=times,
            channels=len(channels),
        )
        return on_supports(simulator, excitation, (len(times), len(channels)))

    @property
    def is_batched(self) -> bool:
        return False

    def relocated(self, folders: Sequence[Path]) -> Self:
        program = self.program
        hashes = {program.sources[name]: own for name, own in program.hashes.items()}
        if not hashes or not (places := moved(hashes, folders)):
            return self
        sources = {name: places[source] for name, source in program.sources.items()}
        return replace(self, program=replace(program, sources=sources))

    def essentials(self) -> dict[str, Any]:
        content = super().essentials()
        del content["program"]["sources"]
        return content
