"""A finished study whose data came from a known system."""

from collections.abc import Iterable
from dataclasses import dataclass

from abcsubsim.arrays import Floats
from abcsubsim.inference.comparison import Comparison
from abcsubsim.study.stored import Observations


@dataclass(frozen=True, kw_only=True)
class Case:
    title: str
    comparison: Comparison
    observations: Observations
    truth: dict[str, float]
    loop_drifts: Floats
    """The true system's, (points, stories)."""
    loop_forces: Floats


def label_of(cases: Iterable[Case]) -> str:
    """The mark, such as `stand-in`, that whatever is made from these cases must carry."""
    return ", ".join(sorted({case.observations.label for case in cases} - {""}))
