"""Independent searches of a likelihood with many modes, of which the best go on: successive halving.

A lineage is one start and the hops that descend from it. Lineages never mix, so the ends of the best show how
another seed would have fared. See Jamieson and Talwalkar (2016), arXiv:1502.07943.
"""

from collections.abc import Sequence

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.inference import tuning
from abcsubsim.inference.models.model import Model
from abcsubsim.inference.search import secant, starts
from abcsubsim.inference.search.modes import Mode
from abcsubsim.inference.simulation.evaluator import Allowance, Evaluator


def best_of(
    evaluator: Evaluator[Model], count: int, allowance: Allowance, rng: np.random.Generator
) -> list[Mode]:
    """Where the finalists of that many lineages ended, the highest first."""
    points = starts.far_flung(evaluator.model, count, rng)
    ends = ranked(secant.descend(evaluator, points, allowance))
    for share, hops in tuning.HALVING:
        if not ends or (len(ends) >= tuning.FINALISTS and _agree(ends[: tuning.FINALISTS])):
            break
        ends = ends[: max(round(share * count), tuning.FINALISTS)]
        parents = np.tile(np.arange(len(ends)), hops)
        points = starts.shaken(evaluator.model, [ends[each] for each in parents], rng)
        reached = secant.descend(evaluator, points, allowance, ends[0].log_posterior)
        for parent, end in zip(parents, reached, strict=True):
            if end and end.log_posterior > ends[parent].log_posterior:
                ends[parent] = end
        ends = ranked(ends)
        evaluator.report(f"multistart: hopped from the best {len(ends)} of {count} searches")
    return ends[: tuning.FINALISTS]


def joined_by(first_wave: Sequence[Mode], finalists: Sequence[Mode]) -> list[Mode]:
    """As many finalists, where searches from the levels take the place of those that they beat.

    A repeat has such searches too, and ends lower only if they fail as well as its lineages.
    """
    arrivals = [end for end in ranked(first_wave) if end.converged for _ in range(end.visits)]
    return ranked([*finalists, *arrivals[: tuning.FINALISTS_FROM_LEVELS]])[: len(finalists)]


def shortfall(gaps: Floats) -> float:
    """The RMS by which a repeat would end lower. `gaps` are how far the lineages lie below the best one.

    The lineages of two repeats are exchangeable, so the k best of them all are ours with probability 2⁻ᵏ.
    """
    chances = 0.5 ** np.arange(1, len(gaps) + 1)
    chances[-1] *= 2
    return float(np.sqrt(chances @ gaps**2))


def ranked(ends: Sequence[Mode | None]) -> list[Mode]:
    return sorted(filter(None, ends), key=lambda end: -end.log_posterior)


def _agree(ends: Sequence[Mode]) -> bool:
    return ends[0].log_posterior - ends[-1].log_posterior < tuning.TIED_NATS
