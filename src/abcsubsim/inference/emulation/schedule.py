"""What an emulated run simulates next: searches from new starts, and batches that improve its emulators.

No choice here looks at the budget, which only ends the sequence. So a larger budget repeats the simulations
of a smaller one, but for its last batch, and those are not paid for again.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.errors import SimulatorError
from abcsubsim.inference import tuning
from abcsubsim.inference.emulation.archive import Archiver
from abcsubsim.inference.emulation.basins import Basins
from abcsubsim.inference.emulation.fit import EmulatedFit, best_fit
from abcsubsim.inference.emulation.integration import check, integrate
from abcsubsim.inference.exploring import Streams
from abcsubsim.inference.models.model import Model
from abcsubsim.inference.numerics.mixture import log_prior
from abcsubsim.inference.robust import adjustment, process_noise
from abcsubsim.inference.sampler.targets import Target, targets_of
from abcsubsim.inference.search import secant
from abcsubsim.inference.search.symmetry import find_symmetry
from abcsubsim.inference.simulation.calling import describe
from abcsubsim.inference.simulation.evaluator import Allowance
from abcsubsim.inference.simulation.protected.keeping import afresh

Start = Mapping[str, float]

_OPENING_SPREAD = 0.7
# A start is the best of so many draws, each of which costs a fraction of a search.
_HEAT = 4
# Batches are drawn this much flatter than the posterior, so that the emulator learns its edges.
_TRAINING_POWER = 0.6
# In nats: the scatter of an emulator that needs one more batch, and the robust gain of a quite other fit.
_POOR, _OTHER_FIT_NATS = 0.3, 3.0
# A simulator that fails its first so many runs is given up.
_HOPELESS = 16
# A twin this near must give the same residuals, to this share of them.
_TWIN, _SAME = 1e-9, 1e-3


class Unrepeatable(SimulatorError):
    """None of this simulator's answers is worth keeping."""


@dataclass
class Schedule:
    real: Archiver
    streams: Streams
    allowance: Allowance
    basins: Basins
    scatter: float = math.inf
    """Of the log ratios in the last batch, since the best mode was found."""
    spent: dict[str, int] = field(default_factory=lambda: {"search": 0, "batches": 0})
    disturbed: Sequence[Floats | None] = ()
    rounds: int = 0

    @staticmethod
    def begin(real: Archiver, streams: Streams, last: float) -> "Schedule":
        """It may spend up to `last`."""
        return Schedule(real, streams, Allowance(real.budget, last, real.budget.max_seconds), Basins(real))

    def fit(self) -> tuple[EmulatedFit, list[Target]]:
        fit = best_fit(self.basins, self.disturbed)
        fit = replace(fit, worth=adjustment.counted(fit))
        targets = targets_of(self.real.model, fit)
        self.basins.power = min(target.power for target in targets)
        return fit, targets

    def scout(self) -> None:
        """The first search, from the best of a few draws about the priors' medians."""
        real, rng = self.real, self.streams("opening")
        if not len(real.archive):
            self._open(rng)
        self._search(real.archive.latent[real.archive.best][None])
        if not self.basins.found:
            raise SimulatorError(
                "the budget ended before the first search could begin: raise max_simulations"
            )

    def follow(self, starts: Sequence[Start]) -> None:
        """Search from the rivals' best fits too, with this model's own for the parameters that they lack."""
        model, archive = self.real.model, self.real.archive
        own = dict(zip(model.names, model.parameters(archive.latent[archive.best][None])[0], strict=True))
        shared = [start for start in starts if own.keys() & start.keys()]
        samples = np.array([[start.get(name, own[name]) for name in model.names] for start in shared])
        if len(samples) and self.allowance.left > len(samples):
            low, high = np.array(
                [each.from_normal(np.array([-3.0, 3.0])) for each in model.priors.values()]
            ).T
            points = np.nan_to_num(model.joint_prior.to_normal(np.clip(samples, low, high)))
            self._search(self._best_first(points)[: tuning.RIVAL_STARTS])

    def carry_on(self) -> None:
        """Until the allowance is spent, or more would add nothing."""
        if self.allowance.left > 10 * self.real.model.dimension:
            self.basins.trades = find_symmetry(self.real, self.streams("symmetry"))
            self.basins.symmetry = self.basins.trades.suited_to(self.basins.modes[0])
            self.basins.refit()
        while self.allowance.left >= tuning.LEAST_CHECKS and self.rounds < tuning.MOST_EMULATED_ROUNDS:
            fit, targets = self.fit()
            finished = not self.basins.starts_needed(fit.worth.white)
            good = self.scatter < tuning.GOOD_SCATTER
            sure = finished and self.basins.starts >= tuning.WAVE
            searched = self.basins.starts >= tuning.STARTS_TO_RULE_OUT
            is_spent = self.searching.left < _HEAT + self.real.model.dimension + 2
            if searched and not (fit.worth.white or self.disturbed):
                self._disturb(fit)
            elif good and sure:
                return
            elif sure or is_spent or (not good and self._is_worth_training(fit.worth.white, finished)):
                self._train(targets)
            else:
                self._search(*self._fresh_starts(fit.worth.white, finished))

    def _is_worth_training(self, fits_to_noise: bool, finished: bool) -> bool:
        """Not while a better mode is likely to turn up, nor at the search's expense."""
        if not fits_to_noise and self.basins.starts < tuning.STARTS_TO_RULE_OUT:
            return False
        share = 2.0 if finished else 0.5 if fits_to_noise else 0.15
        return self.spent["batches"] < share * self.spent["search"]

    @property
    def searching(self) -> Allowance:
        """It leaves a batch for an emulator that is still poor."""
        kept = min(_in_batches(2 * self.real.model.dimension), self.real.budget.max_simulations // 5)
        return replace(
            self.allowance, max_simulations=self.allowance.max_simulations - kept * (self.scatter > _POOR)
        )

    def _rng(self) -> np.random.Generator:
        self.rounds += 1
        return self.streams("round", self.rounds)

    def _open(self, rng: np.random.Generator) -> None:
        model = self.real.model
        while not len(self.real.archive):
            points = opening_draws(model, rng)[: int(self.real.budget.max_simulations // 4)]
            if self.allowance.left < len(points) or self.real.budget.simulations >= _HOPELESS:
                raise SimulatorError(
                    f"all {self.real.budget.simulations:,} draws from the prior failed or gave NaN, among "
                    f"them {describe(model.names, model.parameters(points[:1])[0])}: check the priors and "
                    "the simulator"
                )
            # The first runs alone, so that its twin shows whether calls side by side disturb each other.
            first, rest = self.real.residuals(points[:1]), self.real.residuals(points[1:])
            if _differ(first, rest[0]) and not self._repeats(points[1:2], rest[0]):
                raise Unrepeatable(
                    "the simulator gives different answers to the same parameters. It must draw no random "
                    "numbers, keep no state, and share no file between its calls: give such a file a "
                    "relative path"
                )

    def _repeats(self, point: Floats, residuals: Floats) -> bool:
        """If so the twins only lie on two sides of a jump, as at a median that is a model's switch."""
        self.real.budget.simulations += 1
        with afresh():
            return not _differ(self.real.model.whitened_residuals(point), residuals)

    def _best_first(self, points: Floats) -> Floats:
        if not len(points):
            return points
        values = self.real.model.errors.log_likelihood(self.real.scores(points)) + log_prior(points)
        return points[np.argsort(-values, kind="stable")[: np.isfinite(values).sum()]]

    def _fresh_starts(self, fits_to_noise: bool, finished: bool) -> tuple[Floats, int]:
        """Few while they decide the verdict, so that each can end; and then enough to fill the workers."""
        count = (
            2 * tuning.BATCH
            if finished
            else int(np.clip(self.basins.starts // 2, 4 if fits_to_noise else 2, tuning.BATCH))
        )
        rng, before, heats = self._rng(), self.real.budget.simulations, _in_batches(_HEAT * count) // 2
        points = self.real.model.draw_prior(2 * heats, rng)
        hops = self.basins.along_the_valley(heats, rng)
        points[heats : heats + len(hops)] = hops
        points = points[: int(self.searching.left)]
        self.real.scores(points)
        self.spent["search"] += self.real.budget.simulations - before
        # The two kinds compete apart, or hops would always win.
        blind, hopped = (self._best_first(each)[: -(-count // 2)] for each in np.split(points, [heats]))
        return np.vstack([blind, hopped]), len(hopped)

    def _search(self, starts: Floats, hops: int = 0) -> None:
        """That many of the last starts are hops."""
        real, basins, before = self.real, self.basins, self.real.budget.simulations
        leader = basins.modes[0].log_posterior if basins.found else -np.inf
        known = basins.hold if basins.found else None
        ends = secant.descend(real, starts, self.searching, leader, known, thrifty=True)
        ended = [(end, row >= len(starts) - hops) for row, end in enumerate(ends) if end]
        for end, is_hop in sorted(ended, key=lambda each: -each[0].log_posterior):
            basins.add(end, is_hop)
        self.spent["search"] += real.budget.simulations - before
        if basins.found and basins.modes[0].log_posterior > leader + 1:
            self.scatter, self.spent["batches"] = math.inf, 0
            # A fit that is only a little better responds to disturbances as the last one did.
            if basins.power * (basins.modes[0].log_posterior - leader) > _OTHER_FIT_NATS:
                self.disturbed = ()
        real.report(f"searched from {basins.starts} start{'s' * (basins.starts != 1)}")

    def _train(self, targets: Sequence[Target]) -> None:
        real, basins, rng, before = self.real, self.basins, self._rng(), self.real.budget.simulations
        count = _in_batches(max(2 * real.model.dimension, self.spent["batches"] // 3))
        sample = integrate(real, basins.bold_emulators, basins.modes, basins.symmetry, targets, rng)
        checks = check(real, sample, targets, int(min(count, self.allowance.left)), _TRAINING_POWER, rng)
        self.scatter = min(max(each.scatter for each in checks), 1e9)
        basins.refit()
        self.spent["batches"] += real.budget.simulations - before
        real.report(f"improved the emulator, whose log-likelihood was off by {self.scatter:.2g}")

    def _disturb(self, fit: EmulatedFit) -> None:
        """Once, near the best fit. It takes as many simulations as a small share of the budget allows."""
        real, events = self.real, fit.events or [fit]
        share = tuning.DISTURBED_SHARE * real.budget.whole / len(events)
        count = process_noise.affordable(min(share, self.searching.left / len(events)))
        self.disturbed = [
            process_noise.changes_of(
                replace(
                    each, evaluator=replace(each.evaluator, budget=real.budget, checkpoint=real.checkpoint)
                ),
                count,
            )
            for each in events
        ]
        # The robust posterior may now be far wider than the emulator has learnt.
        if any(each is not None for each in self.disturbed):
            self.scatter, self.spent["batches"] = math.inf, 0


def opening_draws(model: Model, rng: np.random.Generator) -> Floats:
    """The priors' medians, their twin, and draws about them."""
    points = model.draw_prior(count := _in_batches(2 * model.dimension), rng)
    near = _OPENING_SPREAD * points * (np.arange(count) > 0)[:, None]
    points = np.where(model.admits(near)[:, None], near, points)
    points[1] = points[0] + _TWIN
    return points


def _differ(first: Floats, second: Floats) -> bool:
    return bool(np.linalg.norm(first - second) > _SAME * np.linalg.norm(first))


def _in_batches(count: int) -> int:
    return -(-count // tuning.BATCH) * tuning.BATCH
