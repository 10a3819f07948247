"""Which jobs there are, and what each reads. The Snakefile imports this, so it imports nothing heavy.

A user's names and paths reach a command only as quoted arguments. Wildcards hold their safe file stems.
"""

import hashlib
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from abcsubsim.errors import InputError
from abcsubsim.store.layout import file_stem, run_path
from abcsubsim.structures.laws import LAWS
from abcsubsim.study.keys.study import StudySpec, read_study_file

Wildcards = Any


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


class Jobs:
    """The sampling and summarizing jobs of any studies."""

    def __init__(self) -> None:
        self._studies: dict[str, PlannedStudy] = {}

    def sample_inputs(self, wildcards: Wildcards) -> list[str]:
        study, model, _ = self._run(wildcards)
        return job_inputs(study.reduced_to(model).input_files(), study.spec.models[model].law)

    def sample_arguments(self, wildcards: Wildcards) -> list[str]:
        study, model, replicate = self._run(wildcards)
        options = {"model": model, "replicate": replicate, "seed": study.seed, "runs": study.folder}
        return _arguments(study.spec.source.path, options)

    def sample_definition(self, wildcards: Wildcards) -> str:
        study, model, _ = self._run(wildcards)
        return hashlib.sha256(repr(study.reduced_to(model)).encode()).hexdigest()[:16]

    def sample_priority(self, wildcards: Wildcards) -> int:
        """Runs with many parameters are long. They go first, and the short ones fill the gaps at the end."""
        study, model, _ = self._run(wildcards)
        return len(study.spec.parameters(model).priors)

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

    def add_study(self, name: str, path: str, place: str) -> str:
        """Gives the stem of its files. `place` is where the user listed it."""
        stem = file_stem(name)
        if stem.casefold() in map(str.casefold, self._studies):
            raise InputError(f"{place}, studies.{name}: another study already has this name. Rename it")
        spec = read_study_file(os.path.expanduser(path))  # noqa: PTH111 (Path raises for an unknown user)
        for file in job_inputs([spec.source.path, *spec.input_files()], law=None):
            if "{" in file:
                raise InputError(f"{file}: Snakemake takes braces in a path for a wildcard. Rename it")
            if not file.startswith("results/") and not Path(file).is_file():
                raise InputError(f"{spec.source.path} needs {file}, which does not exist. Correct its path")
        self._studies[stem] = PlannedStudy(stem, spec, spec.seed, spec.replicates)
        return stem


def job_inputs(files: Iterable[Path], law: str | tuple[str, ...] | None) -> list[str]:
    """Only a single built-in law is compiled ahead. Any other model compiles in its first job."""
    # Snakemake matches a file to the rule that makes it by its spelling.
    spellings = ((os.path.normpath(file), str(file)) for file in files)
    names = [short if short.startswith("results/") else written for short, written in spellings]
    return names + ([f"results/compiled/{law}"] if law in LAWS else [])


def _arguments(study_file: Path, options: Mapping[str, object]) -> list[str]:
    return [*(f"--{name}={value}" for name, value in options.items()), "--", str(study_file)]


def any_of(names: Iterable[str]) -> str:
    return "|".join(map(re.escape, names)) or "(?!)"
