"""The emulators' posteriors, which cost no simulation, and their check against the simulator.

With L the likelihood and L̃ the emulated one, the evidence is the emulator's times the mean of L/L̃ over its
posterior. So the emulator is only a proposal, and the scatter of those ratios is an honest error.
"""

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.inference import tuning
from abcsubsim.inference.emulation.archive import Archiver, from_squares
from abcsubsim.inference.emulation.emulator import Emulator
from abcsubsim.inference.models.model import Model
from abcsubsim.inference.numerics.mixture import Mixture
from abcsubsim.inference.numerics.weights import clipped, log_mean, normalised
from abcsubsim.inference.sampler.adaptation import Adaptation, adapt
from abcsubsim.inference.sampler.importance import sample_target
from abcsubsim.inference.sampler.sample import Sample, draw, merged
from abcsubsim.inference.sampler.targets import Target
from abcsubsim.inference.search import modes
from abcsubsim.inference.search.modes import Mode
from abcsubsim.inference.search.symmetry import Symmetry
from abcsubsim.inference.simulation.evaluator import Budget, Evaluator

# Draws of an emulator, for each target: to choose simulations by, and for the answer.
_ROUGH_DRAWS, _FINAL_DRAWS = 3000, 30_000
_BRIDGING_DRAWS, _WORTHLESS_NATS = 4000, 3.0


@dataclass(frozen=True)
class Emulated(Evaluator[Model]):
    """It asks the emulators in the simulator's place. Where they overlap, the one that fits best answers."""

    emulators: Sequence[Emulator] = ()

    @staticmethod
    def of(
        real: Evaluator[Model], emulators: Sequence[Emulator], symmetry: Symmetry, draws: float
    ) -> "Emulated":
        model = copy.copy(real.model)
        model.has_residuals = False  # So a search takes the curvature from the misfits alone.
        region = symmetry.holds if symmetry.families else None
        return Emulated(model, real.workers, Budget(draws), region=region, emulators=emulators)

    def scores(self, latent: Floats) -> Floats:
        return self.misfits(latent)[:, 0]

    def misfits(self, latent: Floats) -> Floats:
        self.budget.simulations += len(latent)
        each = np.array([from_squares(self.model, own.squares(latent)) for own in self.emulators])
        rows = each[each[:, :, 0].argmin(axis=0), np.arange(len(latent))]
        rows[~(self.model.admits(latent) & (self.region(latent) if self.region else True))] = np.inf
        return rows


@dataclass(frozen=True)
class Check:
    """What fresh simulations say of one target's emulated evidence, in nats."""

    correction: float = 0.0
    error: float = math.inf
    scatter: float = math.inf
    """Of a single log ratio."""


def integrate(
    real: Evaluator[Model],
    emulators: Sequence[Emulator],
    found: Sequence[Mode],
    symmetry: Symmetry,
    targets: Sequence[Target],
    rng: np.random.Generator,
    target_error: float | None = None,
) -> Sample:
    """One weighted sample for all the targets. Without a `target_error` it is rough."""
    batches, cores = [], []
    for target in targets:
        evaluator = Emulated.of(real, emulators, symmetry, _FINAL_DRAWS if target_error else _ROUGH_DRAWS)
        seen = modes.as_seen_at(
            found, target.power, target.at_scores(np.array([each.score for each in found]))
        )
        seen = modes.weighty(sorted(seen, key=lambda mode: -mode.log_evidence))
        laplace, cloud = (
            modes.mixture_of(seen),
            max(40 * real.model.dimension, 300) * (2 if target_error else 1),
        )
        state = Adaptation(target, evaluator, cloud, laplace, modes.total_evidence(seen), laplace)
        state.try_out(rng)
        adapt(state, False, rng)
        final = sample_target(state, target_error, False, rng)[0] if target_error else None
        batches.append(final or draw(evaluator, state.proposal, _ROUGH_DRAWS // 3, rng))
        cores.append(state.core)
    # A comparison reweights to the best model's count, at which a poor model's posterior may be sharper.
    flatter = [(weight, core.flattened(power)) for core in cores for weight, power in ((2, 0.5), (1, 0.15))]
    sharper = [(0.5, cores[0].widened(width)) for width in (0.5, 0.2)] * bool(target_error)
    count = _BRIDGING_DRAWS if target_error else _ROUGH_DRAWS // 4
    return merged([*batches, draw(evaluator, Mixture.blend([*flatter, *sharper]), count, rng)])


def check(
    real: Archiver,
    sample: Sample,
    targets: Sequence[Target],
    count: int,
    power: float,
    rng: np.random.Generator,
) -> list[Check]:
    """Simulate that many of the draws, from the targets' posteriors with their likelihoods to a `power`."""
    values = [target.log_likelihood(sample.misfits) for target in targets]
    if count < 1 or not np.isfinite(sample.misfits[:, 0]).any():
        return [Check()] * len(targets)
    chances = np.mean([normalised(clipped(sample.log_ratios + power * each)) for each in values], axis=0)
    rows = rng.choice(len(sample), min(count, int(np.count_nonzero(chances))), replace=False, p=chances)
    misfits = real.misfits(sample.latent[rows])
    # A solver that fails here and there says nothing of the fit, so the emulator bridges those draws.
    rows, misfits = rows[ran := np.isfinite(misfits[:, 0])], misfits[ran]
    if len(rows) < tuning.LEAST_CHECKS:
        return [Check()] * len(targets)
    return [
        _check(
            target.log_likelihood(misfits) - own[rows],
            (sample.log_ratios + own)[rows] - np.log(chances[rows]),
        )
        for target, own in zip(targets, values, strict=True)
    ]


def _check(log_ratios: Floats, log_weights: Floats) -> Check:
    weights = normalised(log_weights)
    correction = float(log_mean(log_weights + log_ratios) - log_mean(log_weights))
    # About 0 and not about their mean, since an emulator that is off on average is not to be trusted. A draw
    # that proves worthless costs only its own share, however far it is off.
    scatter = math.sqrt(weights @ np.maximum(log_ratios, -_WORTHLESS_NATS) ** 2)
    # A few ratios that scatter widely miss the large ones that carry their mean.
    unseen = max(min(scatter**2 / 4, scatter), abs(correction) / 2)
    return Check(correction, math.hypot(scatter * math.sqrt(weights @ weights), unseen), scatter)
