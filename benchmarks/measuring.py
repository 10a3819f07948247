"""Timing, and the lines that the benchmarks print."""

import math
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from operator import itemgetter
from typing import TypeVar

import numpy as np

from abcsubsim.arrays import Floats

T = TypeVar("T")


@dataclass(frozen=True)
class Finding:
    job: str
    ratio: float
    details: str
    least: float = 0.0
    most: float = math.inf
    unit: str = "×"

    def __str__(self) -> str:
        target = f"at least {self.least:,g}" if self.least > 0 else f"at most {self.most:,g}"
        verdict = "met" if self.least <= self.ratio <= self.most else "MISSED"
        ratio = f"{self.ratio:,.0f}" if self.ratio >= 100 else f"{self.ratio:.3g}"
        aim = f" (target {target}{self.unit}: {verdict})" * (self.least > 0 or self.most < math.inf)
        return f"{self.job}: {ratio}{self.unit}{aim}\n    {self.details}"


def timed(work: Callable[[], T]) -> tuple[float, T]:
    started = time.perf_counter()
    result = work()
    return time.perf_counter() - started, result


def on_one_core(work: Callable[[], T]) -> tuple[float, T]:
    """The CPU time of this process, which other work on the machine hardly changes."""
    started = time.process_time()
    result = work()
    return time.process_time() - started, result


def typical_on_one_core(work: Callable[[int], T], seeds: int = 5) -> tuple[float, T]:
    """The CPU time and the result of the median seed, after one call that warms every cache."""
    work(0)
    return sorted((on_one_core(partial(work, seed)) for seed in range(seeds)), key=itemgetter(0))[seeds // 2]


def typical_seconds(work: Callable[[], object], repeats: int = 9) -> float:
    """The median time, after one call that warms every cache."""
    work()
    return float(np.median([timed(work)[0] for _ in range(repeats)]))


def typical_ratio(first: Callable[[], object], second: Callable[[], object], repeats: int) -> float:
    """The median ratio of two times. They take turns, since a shared machine's speed drifts."""
    first(), second()
    return float(np.median([timed(first)[0] / timed(second)[0] for _ in range(repeats)]))


def error_share(responses: Floats, converged: Floats, noise: float) -> float:
    return float(np.sqrt(np.mean((responses - converged) ** 2))) / noise


def cheapest_equal(settings: Iterable[T], error: Callable[[T], float], ours: float) -> tuple[T, float]:
    """The peer's cheapest setting of equal accuracy. It is allowed an error half as large again as ours."""
    for setting in settings:
        if (found := error(setting)) <= 1.5 * ours:
            return setting, found
    raise RuntimeError("the peer did not reach our accuracy at any setting")
