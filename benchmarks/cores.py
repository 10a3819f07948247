"""One model class on two cores beside one, and what bounds that ratio."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from abcsubsim import run
from benchmarks import cases
from benchmarks.measuring import Finding, typical_ratio


def measure() -> Iterator[Finding]:
    work = partial(run, cases.building_model("M2"), seed=0)
    ratio = typical_ratio(partial(work, cores=1), partial(work, cores=2), 7)
    details = f"two threads that only simulate, and never wait for each other, reach {_ceiling():.2f}×"
    yield Finding("One model class on two cores", ratio, details, least=1.7)


def _ceiling() -> float:
    case = cases.building()
    simulate = partial(case.building.sum_of_squares, data=case.data, weights=np.ones_like(case.data))
    halves = [case.draws(4000)] * 2
    with ThreadPoolExecutor(2) as threads:
        return typical_ratio(
            lambda: list(map(simulate, halves)), lambda: list(threads.map(simulate, halves)), 15
        )
