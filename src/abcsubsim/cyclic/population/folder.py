"""A population's folder is a campaign's, with a note of its members. The rest is inferred anew from them."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from abcsubsim.cyclic.planning import STUDY, NamedTest, series_texts
from abcsubsim.cyclic.population.pooled import pooled_outcome
from abcsubsim.cyclic.population.spread import Population
from abcsubsim.errors import InputError, SimulatorError
from abcsubsim.findings import Finding, Gravity
from abcsubsim.prediction.held_out import tested
from abcsubsim.running.outcome import Outcome, load_outcome
from abcsubsim.store.layout import PRIVATE
from abcsubsim.store.storage import storage_errors, write_atomically
from abcsubsim.study.events import Event
from abcsubsim.study.loading import load_study

_NOTE, _HELD_OUT = f"{PRIVATE}/population.json", f"{PRIVATE}/held_out"

_LEFT_OUT = Finding(
    "specimens left out", Gravity.SERIOUS, "The population leaves out {names}. summary.csv says why."
)


@dataclass(frozen=True)
class Series:
    outcome: Outcome
    populations: Mapping[str, Population]
    """By law."""


def is_population(folder: Path) -> bool:
    return (folder / _NOTE).is_file()


def forget_members(folder: Path) -> None:
    with storage_errors(folder):
        (folder / _NOTE).unlink(missing_ok=True)


def note_members(
    folder: Path, fitted: Sequence[str], left_out: Sequence[str], held_out: Sequence[NamedTest]
) -> None:
    """A test that is held out is kept as a study of its own, which is read and never run."""
    for test in held_out:
        for name, text in series_texts([test], ["linear"]).items():
            write_atomically(folder / _HELD_OUT / test.name / name, text.encode())
    note = {"fitted": fitted, "left_out": left_out, "held_out": [each.name for each in held_out]}
    write_atomically(folder / _NOTE, json.dumps(note, indent=2).encode())


def load_population(folder: Path, cores: int = 1) -> Series:
    with storage_errors(folder):
        note = json.loads((folder / _NOTE).read_bytes())
    specimens = {name: load_outcome(folder / name) for name in note["fitted"]}
    models = load_study(folder / note["fitted"][0] / STUDY).models
    laws = [law for law in models if all(law in each.stored for each in specimens.values())]
    if not laws:
        raise SimulatorError("no law has a result for every specimen, so there is no population")
    for name, outcome in specimens.items():
        if any(outcome.stored[law][0].definition != models[law].definition for law in laws):
            raise InputError(
                f"{folder / name} has been fitted again with other priors. Repeat `fit --population`"
            )
    populations = {
        law: Population.behind(
            [each.require_comparison()[law] for each in specimens.values()],
            models[law].model,
            np.random.default_rng(0),
        )
        for law in laws
        if models[law].model.dimension
    }
    if not populations:
        raise InputError("--fix leaves no parameter free, so there is no population")
    outcome = pooled_outcome(specimens, populations, [_held_out(folder, name) for name in note["held_out"]])
    comparison, missing = outcome.require_comparison(), [*note["left_out"], *(set(models) - set(populations))]
    findings = (*[_LEFT_OUT.of(names=", ".join(sorted(missing)))] * bool(missing), *comparison.findings)
    return Series(
        tested(replace(outcome, comparison=replace(comparison, findings=findings)), cores), populations
    )


def _held_out(folder: Path, name: str) -> Event:
    return replace(load_study(folder / _HELD_OUT / name / STUDY).observations, name=name, notices=())
