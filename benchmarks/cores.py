"""Two cores beside one: for one model class, with what bounds that ratio, and for a study of three."""

import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from abcsubsim import load_study, run
from abcsubsim.running.runner import run_study
from benchmarks import cases
from benchmarks.measuring import Finding, typical_ratio


def one_model() -> Iterator[Finding]:
    work = partial(run, cases.building_model("M2"), seed=0)
    ratio = typical_ratio(partial(work, cores=1), partial(work, cores=2), 7)
    details = f"two threads that only simulate, and never wait for each other, reach {_ceiling():.2f}×"
    yield Finding("One model class on two cores", ratio, details, least=1.7)


def three_models(repeats: int = 3) -> Iterator[Finding]:
    """The building's first three model classes, as `abcsubsim run` samples them."""
    study = load_study(cases.BUILDING_STUDY)
    study = replace(study, models=dict(list(study.models.items())[:3]))

    def sample(cores: int) -> None:
        with tempfile.TemporaryDirectory() as folder:
            run_study(study, Path(folder), cores=cores, progress=_Silence())

    ratio = typical_ratio(partial(sample, 1), partial(sample, 2), repeats)
    details = (
        f"from the loaded study to the comparison; two threads that only simulate reach {_ceiling():.2f}×"
    )
    yield Finding(f"{', '.join(study.models)} of the building on two cores", ratio, details, least=1.8)


class _Silence:
    def say(self, subject: str, line: str) -> None:
        """Progress is no part of the result."""

    def advance(self) -> None:
        """Nor is this."""


def _ceiling() -> float:
    case = cases.building()
    simulate = partial(case.building.sum_of_squares, data=case.data, weights=np.ones_like(case.data))
    halves = [case.draws(4000)] * 2
    with ThreadPoolExecutor(2) as threads:
        return typical_ratio(
            lambda: list(map(simulate, halves)), lambda: list(threads.map(simulate, halves)), 15
        )
