"""Multistart with basin hopping: waves of local searches, until new mass stops turning up.

If the first all end at one mode, that is all. The more of them end somewhere of their own, the longer it goes
on after its last find. See Wales and Doye (1997), J. Phys. Chem. A 101, 5111.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.inference import tuning
from abcsubsim.inference.levels.subset import Descent
from abcsubsim.inference.models.model import Model
from abcsubsim.inference.search import lineages, starts
from abcsubsim.inference.search.levenberg_marquardt import maximise, simulations_a_step
from abcsubsim.inference.search.modes import Mode, distinct_modes, merged, total_evidence, weighty
from abcsubsim.inference.search.symmetry import Symmetry, find_symmetry
from abcsubsim.inference.simulation.evaluator import Allowance, Evaluator


@dataclass
class Multistart:
    evaluator: Evaluator[Model]
    samples: starts.Samples
    trades: Symmetry | None
    """All that the model has. `symmetry` is the part of it that gives the best mode distinct copies.

    None once a proposal rests on `symmetry`, which must then stay as it is.
    """
    symmetry: Symmetry = field(default_factory=Symmetry)
    ends: list[Mode] = field(default_factory=list)
    """Distinct and folded, the greatest evidence first."""
    lone: list[float] = field(default_factory=list)
    """For each search from a level's sample: whether no search had ended there before."""
    gains: list[tuple[int, float]] = field(default_factory=list)
    """The simulations of each wave, and what it added to the log evidence."""
    finalists: list[Mode] = field(default_factory=list)
    """Where the best of the independent searches ended, if there were lineages."""
    has_hopped: bool = False
    """Whether waves of hops followed them, until those found no more."""
    evolved: list[Mode] = field(default_factory=list)
    """Where each run of differential evolution ended, that set out from about the best mode."""
    jump: float = 0.0
    """Of the robust log-likelihood, on a usual short segment within its posterior."""

    @property
    def modes(self) -> list[Mode]:
        return weighty(self.ends)

    @property
    def best(self) -> Mode:
        return max(self.modes, key=lambda mode: mode.log_posterior)

    @property
    def log_evidence(self) -> float:
        return total_evidence(distinct_modes(self.ends)) + math.log(self.symmetry.copies)

    @property
    def ruggedness(self) -> float:
        """The share of searches that ended at a place of their own."""
        return float(np.mean(self.lone[1:] or [0]))

    @property
    def is_rough(self) -> bool:
        """Whether even the best searches stall on kinks or jumps, in too many dimensions to try them all."""
        best = [end for end in self.ends if end.log_evidence > self.ends[0].log_evidence - 5]
        stalled = bool(best) and not any(end.converged for end in best)
        # A small budget allows few searches, and a larger share of them must then end alone.
        rugged = sum(self.lone[1:]) > 0.35 * max(len(self.lone[1:]), tuning.WAVE / 2)
        return stalled and rugged and self.evaluator.model.dimension > tuning.FEW_DIMENSIONS

    @property
    def is_complete(self) -> bool:
        spent = np.cumsum([simulations for simulations, _ in self.gains])
        finds = [row for row, (_, gain) in enumerate(self.gains) if row and gain > tuning.FIND_NATS]
        last = int(spent[finds[-1] if finds else 0])
        patience = max(
            tuning.PATIENCE * min(2 * self.ruggedness, 1) ** 2.5, min(last, 2 * tuning.PATIENCE) * bool(finds)
        )
        if not finds and self.ends and self.ends[0].visits > sum(end.visits for end in self.ends) / 4:
            # The best mode is easy to find, and in many dimensions a small basin is past finding by chance.
            patience *= min(tuning.FEW_DIMENSIONS / self.evaluator.model.dimension, 1)
        patience = min(patience, tuning.PATIENCE * self.evaluator.model.dimension**2 / 4)
        least = min(tuning.LEAST_SEARCH, self.evaluator.budget.max_simulations / 50)
        return bool(spent[-1] >= least and spent[-1] - last + tuning.PATIENCE / 100 >= patience)

    @property
    def is_multimodal(self) -> bool:
        return len(distinct_modes(self.ends)) > 1

    @property
    def has_equal_modes(self) -> bool:
        """Lineages that end as high, but apart, agree on the best fit and not on how many there are."""
        top = self.best.log_posterior
        return sum(end.converged and top - end.log_posterior < tuning.TIED_NATS for end in self.ends) > 2

    @property
    def is_easy(self) -> bool:
        """Whether most starts converged to the one mode."""
        most = sum(end.visits for end in self.ends) / 2
        return bool(self.ends) and self.best.converged and self.best.visits > most and not self.is_multimodal

    @property
    def is_measured(self) -> bool:
        """Whether the finalists' scatter can be taken for the error of the search."""
        return len(self.finalists) > 1 and self.jump < tuning.ROUGH_NATS

    @property
    def _rivals(self) -> list[Mode]:
        """The finalists; unless hops went on from them to a smooth mode, as another seed's would too."""
        return [self.best] if self.has_hopped and self.best.converged else self.finalists

    @property
    def alternatives(self) -> list[Mode]:
        """Where else the best fit might have been, the likeliest first."""
        if not self.finalists:
            return [
                end for end in self.ends if 0 < self.best.log_posterior - end.log_posterior < tuning.TIED_NATS
            ]
        others = {end.score: end for end in (*self.evolved, *self._rivals) if end.score != self.best.score}
        return lineages.ranked(list(others.values()))

    @property
    def error(self) -> float:
        """Of the best fit's log-likelihood, in nats: how another seed's search would differ."""
        if not self.ends:
            return 0.0
        if not self.finalists:
            return lineages.shortfall(self._gaps([self.best, *self.alternatives]))
        # Evolutions would lift another seed's lineages too, so what they add is no gap.
        polished = self._gaps([self.best, *(self.evolved or self._rivals[:1])])[1:]
        return math.hypot(lineages.shortfall(self._gaps(self._rivals)), np.sqrt(np.mean(polished**2)))

    def _gaps(self, ends: list[Mode]) -> Floats:
        values = self.evaluator.model.errors.log_likelihood(np.array([each.score for each in ends]))
        return np.abs(values - values[0])


def begin(evaluator: Evaluator[Model], descent: Descent, rng: np.random.Generator) -> Multistart:
    """The first wave."""
    allowance = evaluator.budget.allowance(tuning.SHARES.first_wave)
    affordable = allowance.left > 10 * evaluator.model.dimension
    search = Multistart(
        evaluator, starts.Samples(descent), find_symmetry(evaluator, rng) if affordable else Symmetry()
    )
    count = max(_wave_size(search, allowance), 2)
    # With many parameters a start is dear, and lineages or further waves follow where they are needed.
    share = 1 / 250 if evaluator.model.dimension > tuning.FEW_DIMENSIONS else 1 / 50
    count = min(count, max(int(share * evaluator.budget.left / simulations_a_step(evaluator.model)), 8))
    _wave(search, search.samples.take(count, rng), count, allowance, evaluator.budget.simulations)
    return search


def carry_over(search: Multistart, evaluator: Evaluator[Model]) -> Multistart:
    """The search at a finer time step, where its modes lie a little elsewhere."""
    tops = search.modes[: tuning.WAVE]
    if not tops:
        return replace(search, evaluator=evaluator)
    ends = maximise(
        evaluator,
        np.array([top.latent for top in tops]),
        evaluator.budget.allowance(tuning.SHARES.extra_wave),
    )
    moved = [replace(end or top, visits=top.visits) for top, end in zip(tops, ends, strict=True)]
    return replace(search, evaluator=evaluator, ends=merged(moved))


def extend(search: Multistart, rng: np.random.Generator, misfits: bool = False) -> None:
    """A model that `misfits` can fit one part of the data at the cost of another, in several ways.

    The levels favour the broadest of those, so with many parameters it gets lineages that start anywhere.
    So does a search that stalls on kinks: only lineages can show whether the kinks hide a better fit.
    """
    evaluator = search.evaluator
    allowance = evaluator.budget.allowance(tuning.SHARES.later_waves)
    if misfits and evaluator.model.dimension > tuning.FEW_DIMENSIONS:
        first_wave = search.ends
        _add_lineages(search, rng)
        search.finalists = lineages.joined_by(first_wave, search.finalists)
    # Where the lineages disagree, hops get at least as many simulations as they had.
    disagree = search.finalists and search.error > tuning.TIED_NATS
    owed = search.gains[-1][0] if disagree else 0
    while search.ends and (owed > 0 or not search.is_complete):
        if (count := _wave_size(search, allowance)) < 2:
            return
        before = evaluator.budget.simulations
        count = min(count, max(int(allowance.left / (2 * starts.MOST_TRIES)), 2))
        fresh = search.samples.take(count // 2, rng).reshape(-1, evaluator.model.dimension)
        hops = starts.hops(evaluator, search.ends, count - len(fresh), rng)
        _wave(search, np.vstack([fresh, hops]), len(fresh), allowance, before)
        owed -= search.gains[-1][0]
    search.has_hopped = bool(disagree)
    if search.is_rough and not search.finalists:
        _add_lineages(search, rng)


def _add_lineages(search: Multistart, rng: np.random.Generator) -> None:
    evaluator, budget = search.evaluator, search.evaluator.budget
    allowance, before = budget.allowance(tuning.SHARES.lineages), budget.simulations
    count = min(tuning.LINEAGES // (6 if search.is_easy else 1), _affordable_starts(search, allowance))
    if count >= 2 and (ends := lineages.best_of(evaluator, count, allowance, rng)):
        points = np.array([end.latent for end in ends])
        allowance = budget.allowance(tuning.SHARES.extra_wave)
        search.finalists = lineages.ranked(_wave(search, points, len(ends), allowance, before))


def search_from(search: Multistart, points: Floats) -> list[Mode]:
    """One more wave, from points that something else has found; and where they ended."""
    budget = search.evaluator.budget
    allowance = budget.allowance(tuning.SHARES.extra_wave)
    count = max(_wave_size(search, allowance), tuning.EVOLUTIONS)
    return _wave(search, points[:count], 0, allowance, budget.simulations)


def _affordable_starts(search: Multistart, allowance: Allowance) -> int:
    return int(
        np.clip(allowance.left / tuning.USUAL_STEPS / simulations_a_step(search.evaluator.model), 0, 1e6)
    )


def _wave_size(search: Multistart, allowance: Allowance) -> int:
    return min(_affordable_starts(search, allowance), tuning.WAVE)


def _wave(search: Multistart, points: Floats, fresh: int, allowance: Allowance, before: int) -> list[Mode]:
    """The first `fresh` of the points owe nothing to the known modes."""
    evaluator, evidence = search.evaluator, search.log_evidence
    reached = maximise(evaluator, points, allowance, search.ends, search.symmetry) if len(points) else []
    ends = [end for end in reached if end]
    if ends:
        if search.trades:
            best = max(search.ends + ends, key=lambda end: end.log_evidence)
            search.symmetry = search.trades.suited_to(best)
        known = _folded(search.ends, search.symmetry)
        unled = _folded([end for end in reached[:fresh] if end], search.symmetry)
        new = min(max(len(merged(known + unled)) - len(known), 0), len(unled))
        search.lone += [1.0] * new + [0.0] * (len(unled) - new)
        every = merged(known + _folded(ends, search.symmetry))
        search.ends = every[: int(np.clip(len(weighty(every)), 200, 2 * tuning.MOST_MODES))]
        count = len(weighty(distinct_modes(search.ends))) * search.symmetry.copies
        evaluator.report(f"multistart: found {count:,} mode{'s' * (count != 1)}")
    # A wave that could simulate nothing still counts, or a search could go on for ever.
    spent = max(evaluator.budget.simulations - before, tuning.WAVE * tuning.USUAL_STEPS)
    search.gains.append((spent, search.log_evidence - evidence if ends else 0.0))
    return ends


def _folded(modes: list[Mode], symmetry: Symmetry) -> list[Mode]:
    if not symmetry.families:
        return modes
    return [mode.permuted(symmetry.orders(mode.latent[None])[0]) for mode in modes]
