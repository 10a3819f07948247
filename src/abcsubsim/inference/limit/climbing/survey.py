"""Waves of climbs, until new mass stops turning up.

If the first climbs all end at one peak, that is all. The more of them end somewhere of their own, the longer
the search goes on after its last find.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.inference.levels.subset import Descent
from abcsubsim.inference.limit.climbing import starts
from abcsubsim.inference.limit.climbing.ascent import ascend, simulations_a_step
from abcsubsim.inference.limit.climbing.peaks import Peak, merged, summits, total_evidence, weighty
from abcsubsim.inference.limit.climbing.symmetry import Symmetry, find_symmetry
from abcsubsim.inference.models.model import Model
from abcsubsim.inference.simulation.evaluator import Allowance, Evaluator

_WAVE = 32
_USUAL_STEPS = 10
_FIRST_SHARE, _LATER_SHARE = 0.35, 0.45
# The simulations that go by without a find, if half of the climbs end at a peak of their own.
_PATIENCE = 60_000
_LEAST_SEARCH = 2000
_FEW_DIMENSIONS = 5
_ROUGH, _CLOSE_NATS = 0.35, 5.0
# A wave finds something if it adds this much to the log evidence.
_FIND_NATS = 0.02
_REMEMBERED = 200


@dataclass
class Survey:
    evaluator: Evaluator[Model]
    samples: starts.Samples
    trades: Symmetry
    """All that the model has. `symmetry` is the part of it that gives the best peak distinct copies."""
    symmetry: Symmetry = field(default_factory=Symmetry)
    ends: list[Peak] = field(default_factory=list)
    """Distinct and folded, the greatest evidence first."""
    lone: list[float] = field(default_factory=list)
    """For each climb from a level's sample: whether no climb had ended there before."""
    gains: list[tuple[int, float]] = field(default_factory=list)
    """The simulations of each wave, and what it added to the log evidence."""

    @property
    def peaks(self) -> list[Peak]:
        return weighty(self.ends)

    @property
    def best(self) -> Peak:
        return max(self.peaks, key=lambda peak: peak.log_posterior)

    @property
    def log_evidence(self) -> float:
        return total_evidence(summits(self.ends)) + math.log(self.symmetry.copies)

    @property
    def ruggedness(self) -> float:
        """The share of climbs that ended at a place of their own."""
        return float(np.mean(self.lone[1:] or [0]))

    @property
    def is_rough(self) -> bool:
        """Whether even the best climbs stall on kinks or jumps, in too many dimensions to search them all."""
        best = [end for end in self.ends if end.log_evidence > self.ends[0].log_evidence - _CLOSE_NATS]
        stalled = bool(best) and not any(end.is_summit for end in best)
        # A small budget allows few climbs, and a larger share of them must then end alone.
        rugged = sum(self.lone[1:]) > _ROUGH * max(len(self.lone[1:]), 2 * _WAVE - 1)
        return stalled and rugged and self.evaluator.model.dimension > _FEW_DIMENSIONS

    @property
    def is_complete(self) -> bool:
        spent = np.cumsum([simulations for simulations, _ in self.gains])
        finds = [row for row, (_, gain) in enumerate(self.gains) if row and gain > _FIND_NATS]
        last = int(spent[finds[-1] if finds else 0])
        patience = max(_PATIENCE * min(2 * self.ruggedness, 1) ** 2.5, min(last, 2 * _PATIENCE) * bool(finds))
        if not finds and self.ends and self.ends[0].visits > sum(end.visits for end in self.ends) / 4:
            # The best peak is easy to find, and in many dimensions a small basin is past finding by chance.
            patience *= min(_FEW_DIMENSIONS / self.evaluator.model.dimension, 1)
        patience = min(patience, _PATIENCE * self.evaluator.model.dimension**2 / 4)
        least = min(_LEAST_SEARCH, self.evaluator.budget.max_simulations / 50)
        return bool(spent[-1] >= least and spent[-1] - last + _PATIENCE / 100 >= patience)

    @property
    def unseen_share(self) -> float:
        """Good and Turing's estimate of the mass in peaks that were missed: that in peaks found only once."""
        modes = summits(self.ends)
        once = [peak for peak in modes if peak.visits == 1]
        return (
            math.exp(total_evidence(once) - total_evidence(modes)) if once and not self.is_complete else 0.0
        )


def begin(evaluator: Evaluator[Model], descent: Descent, rng: np.random.Generator) -> Survey:
    """The first wave."""
    allowance = evaluator.budget.allowance(_FIRST_SHARE)
    affordable = allowance.left > 10 * evaluator.model.dimension
    survey = Survey(
        evaluator, starts.Samples(descent), find_symmetry(evaluator, rng) if affordable else Symmetry()
    )
    count = max(_wave_size(survey, allowance), 2)
    count = min(count, max(int(evaluator.budget.left / 50 / simulations_a_step(evaluator.model)), 6))
    _wave(survey, survey.samples.take(count, rng), count, allowance, evaluator.budget.simulations)
    return survey


def carry_over(survey: Survey, evaluator: Evaluator[Model]) -> Survey:
    """The survey at a finer time step, where its peaks lie a little elsewhere."""
    tops = survey.peaks[:_WAVE]
    if not tops:
        return replace(survey, evaluator=evaluator)
    ends = ascend(evaluator, np.array([top.latent for top in tops]), evaluator.budget.allowance(0.1))
    moved = [replace(end or top, visits=top.visits) for top, end in zip(tops, ends, strict=True)]
    return replace(survey, evaluator=evaluator, ends=merged(moved))


def extend(survey: Survey, rng: np.random.Generator, share: float = _LATER_SHARE) -> None:
    evaluator = survey.evaluator
    allowance = evaluator.budget.allowance(share)
    while survey.ends and not survey.is_complete and (count := _wave_size(survey, allowance)) >= 2:
        before = evaluator.budget.simulations
        count = min(count, max(int(allowance.left / (2 * starts.MOST_TRIES)), 2))
        fresh = survey.samples.take(count // 2, rng).reshape(-1, evaluator.model.dimension)
        hops = starts.hops(evaluator, survey.ends, count - len(fresh), rng)
        _wave(survey, np.vstack([fresh, hops]), len(fresh), allowance, before)


def climb_from(survey: Survey, points: Floats) -> None:
    """One more wave, from points that something else has found."""
    budget = survey.evaluator.budget
    allowance = budget.allowance(0.1)
    _wave(survey, points[: _wave_size(survey, allowance)], 0, allowance, budget.simulations)


def _wave_size(survey: Survey, allowance: Allowance) -> int:
    return int(
        np.clip(allowance.left / (_USUAL_STEPS * simulations_a_step(survey.evaluator.model)), 0, _WAVE)
    )


def _wave(survey: Survey, points: Floats, fresh: int, allowance: Allowance, before: int) -> None:
    """The first `fresh` of the points owe nothing to the known peaks."""
    evaluator, evidence = survey.evaluator, survey.log_evidence
    reached = ascend(evaluator, points, allowance, survey.ends, survey.symmetry) if len(points) else []
    ends = [end for end in reached if end]
    if ends:
        survey.symmetry = survey.trades.suited_to(max(survey.ends + ends, key=lambda end: end.log_evidence))
        known = _folded(survey.ends, survey.symmetry)
        unled = _folded([end for end in reached[:fresh] if end], survey.symmetry)
        new = min(max(len(merged(known + unled)) - len(known), 0), len(unled))
        survey.lone += [1.0] * new + [0.0] * (len(unled) - new)
        every = merged(known + _folded(ends, survey.symmetry))
        survey.ends = every[: max(_REMEMBERED, min(len(weighty(every)), 3 * _REMEMBERED))]
        count = len(weighty(summits(survey.ends))) * survey.symmetry.copies
        evaluator.report(f"limit: climbed to {count:,} peak{'s' * (count != 1)}")
    # A wave that could simulate nothing still counts, or a search could go on for ever.
    spent = max(evaluator.budget.simulations - before, _WAVE * _USUAL_STEPS)
    survey.gains.append((spent, survey.log_evidence - evidence if ends else 0.0))


def _folded(peaks: list[Peak], symmetry: Symmetry) -> list[Peak]:
    if not symmetry.families:
        return peaks
    return [peak.permuted(symmetry.orders(peak.latent[None])[0]) for peak in peaks]
