"""Which jobs there are, and what each reads. The Snakefile imports this, so it imports nothing heavy.

A user's names and paths reach a command only as quoted arguments. Wildcards hold their safe file stems.
"""

import hashlib
import os
import re
import shlex
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from abcsubsim.errors import InputError
from abcsubsim.study.layout import file_stem, index_path, run_path
from abcsubsim.study.schema import StudySpec, read_study_file
from abcsubsim.workflow.config import PLACE, checked_config
from abcsubsim.workflow.systems import read_system

Wildcards = Any


@dataclass(frozen=True)
class Notebook:
    studies: tuple[str, ...]
    figures: range
    tables: range

    @property
    def inputs(self) -> list[str]:
        patterns = ("config/systems/{}.yaml", "results/data/{}/loops.csv", str(index_path("results/runs/{}")))
        return [pattern.format(study) for study in self.studies for pattern in patterns]

    @property
    def outputs(self) -> list[str]:
        figures = [f"fig{number:02}" for number in self.figures]
        tables = [f"table{number}" for number in self.tables]
        return [
            *(f"results/figures/{name}.{suffix}" for name in figures for suffix in ("png", "pdf")),
            *(f"results/tables/{name}.{suffix}" for name in tables for suffix in ("csv", "md", "tex")),
            *(f"results/report_parts/{name}.html" for name in (*figures, *tables)),
        ]


NOTEBOOKS = {
    "example1": Notebook(("el_centro_10", "el_centro_15", "el_centro_20"), range(1, 7), range(1, 3)),
    "example2": Notebook(("masing_building",), range(7, 15), range(3, 5)),
}


@dataclass(frozen=True)
class PlannedStudy:
    stem: str
    spec: StudySpec
    seed: int
    replicates: int

    @property
    def folder(self) -> Path:
        return Path("results/runs", self.stem)

    @cached_property
    def runs(self) -> dict[Path, tuple[str, int]]:
        """The model and the replicate of each run file."""
        replicates = range(1, self.replicates + 1)
        return {run_path(self.folder, name, k): (name, k) for name in self.spec.models for k in replicates}

    def reduced_to(self, model: str) -> StudySpec:
        """The study without what has no bearing on this model's runs."""
        models = {model: self.spec.models[model].model_copy(update={"prior_probability": None})}
        unused = {"name": None, "seed": 0, "replicates": 1, "common_tolerance": None}
        return self.spec.model_copy(update={"models": models, **unused})


class Plan:
    def __init__(self, config: Mapping[str, Any], warn: Callable[[str], None]) -> None:
        self._config, self._warn = checked_config(config), warn
        self.seed, self.replicates = self._config.seed, self._config.replicates
        self.paper_studies = [study for notebook in NOTEBOOKS.values() for study in notebook.studies]
        self._systems = {
            name: read_system(Path(f"config/systems/{name}.yaml")) for name in self.paper_studies
        }
        self._studies = {
            name: PlannedStudy(
                name, read_study_file(f"config/studies/{name}.yaml"), self.seed, self.replicates
            )
            for name in self.paper_studies
        }
        own = [self._add_own_study(name, path) for name, path in self._config.studies.items()]
        self.own_reports = [f"results/studies/{stem}/report.html" for stem in own]
        self.paper_pattern, self.own_pattern = _any_of(self.paper_studies), _any_of(own)

    def record_version(self, wildcards: Wildcards) -> str:
        return self._el_centro if wildcards.record == "el_centro" else "original"

    def system_inputs(self, wildcards: Wildcards) -> list[str]:
        system, source = self._systems[wildcards.study]
        return _inputs([source.resolve(system.excitation.file)], system.law)

    def sample_inputs(self, wildcards: Wildcards) -> list[str]:
        study, model, _ = self._run(wildcards)
        return _inputs(study.reduced_to(model).input_files(), study.spec.models[model].law)

    def sample_arguments(self, wildcards: Wildcards) -> list[str]:
        study, model, replicate = self._run(wildcards)
        options = {"model": model, "replicate": replicate, "seed": study.seed, "runs": study.folder}
        return _arguments(study.spec.source.path, options)

    def sample_definition(self, wildcards: Wildcards) -> str:
        study, model, _ = self._run(wildcards)
        return hashlib.sha256(repr(study.reduced_to(model)).encode()).hexdigest()[:16]

    def summary_inputs(self, wildcards: Wildcards) -> list[str]:
        study = self._studies[wildcards.study]
        return [str(path) for path in (study.spec.source.path, *study.runs)]

    def summary_arguments(self, wildcards: Wildcards) -> list[str]:
        study = self._studies[wildcards.study]
        return _arguments(
            study.spec.source.path, {"runs": study.folder, "out": f"results/studies/{study.stem}"}
        )

    def _run(self, wildcards: Wildcards) -> tuple[PlannedStudy, str, int]:
        study = self._studies[wildcards.study]
        return study, *study.runs[study.folder / f"{wildcards.run}.h5"]

    def _add_own_study(self, name: str, path: str) -> str:
        stem = file_stem(name)
        if stem.casefold() in map(str.casefold, self._studies):
            raise InputError(f"{PLACE}, studies.{name}: another study already has this name. Rename it")
        spec = read_study_file(os.path.expanduser(path))  # noqa: PTH111 (Path raises for an unknown user)
        for file in _inputs([spec.source.path, *spec.input_files()], law=None):
            if "{" in file:
                raise InputError(f"{file}: Snakemake takes braces in a path for a wildcard. Rename it")
            if not file.startswith("results/") and not Path(file).is_file():
                raise InputError(f"{spec.source.path} needs {file}, which does not exist. Correct its path")
        self._studies[stem] = PlannedStudy(stem, spec, spec.seed, spec.replicates)
        return stem

    @cached_property
    def _el_centro(self) -> str:
        """Looked for only when a job needs it, so that no other target touches the network."""
        from abcsubsim.records.el_centro_source import Unavailable, fetch_original

        if self._config.el_centro != "auto":
            return self._config.el_centro
        try:
            fetch_original()
        except Unavailable as error:
            self._warn(
                f"Using the El Centro stand-in, so Example 1 is not comparable with the paper. {error}"
            )
            return "stand-in"
        return "original"


def plan_or_exit(config: Mapping[str, Any], warn: Callable[[str], None]) -> Plan:
    """Bad input ends Snakemake as it ends any abcsubsim command: one message, and status 2."""
    try:
        return Plan(config, warn)
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        raise SystemExit(error.exit_status) from None


def command_prefix() -> str:
    """Make `abcsubsim` in a rule mean this interpreter's, whatever is on the PATH."""
    prefix = f'set -euo pipefail; abcsubsim() {{ {shlex.quote(sys.executable)} -P -m abcsubsim "$@"; }}; '
    return prefix.replace("{", "{{").replace("}", "}}")


def _inputs(files: Iterable[Path], law: str | None) -> list[str]:
    # Snakemake matches a file to the rule that makes it by its spelling.
    spellings = ((os.path.normpath(file), str(file)) for file in files)
    names = [short if short.startswith("results/") else written for short, written in spellings]
    return names + ([f"results/compiled/{law}"] if law else [])


def _arguments(study_file: Path, options: Mapping[str, object]) -> list[str]:
    return [*(f"--{name}={value}" for name, value in options.items()), "--", str(study_file)]


def _any_of(names: Iterable[str]) -> str:
    return "|".join(map(re.escape, names)) or "(?!)"
