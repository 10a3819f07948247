"""Where local searches start: at samples of the levels, and at hops from the modes that are known.

The hops are those of basin hopping (Wales and Doye, 1997, J. Phys. Chem. A 101, 5111).
"""

from collections.abc import Sequence

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.inference.levels.subset import Descent
from abcsubsim.inference.models.model import Model
from abcsubsim.inference.numerics.mixture import log_prior
from abcsubsim.inference.search.modes import Mode, mixture_of
from abcsubsim.inference.simulation.evaluator import Evaluator

# A hop is the best of up to this many tries. Each costs one simulation, where a search costs hundreds.
MOST_TRIES = 64
_LARGEST_HEAT = 300
_PARENTS = 12
# In standard deviations of the prior.
_UNLIKE, _WIDEST_SPREAD = 1.0, 1.8


class Samples:
    """The levels' samples, each given out once. The early levels still hold modes that the last has lost."""

    def __init__(self, descent: Descent) -> None:
        self._levels = []
        for latent, level in zip(descent.latents, descent.levels, strict=True):
            scores, rows = np.unique(level.misfits, return_index=True)
            self._levels.append(list(latent[rows[np.isfinite(scores)]]))

    def take(self, count: int, rng: np.random.Generator) -> Floats:
        """A third are any draws of the prior. The rest, from the last level to the first, are each the best
        of a heat of some size."""
        starts = []
        for turn, place in enumerate(np.linspace(1, 0, count)):
            if left := [level for level in self._levels if level]:
                blind = turn % 3 == 2
                level = left[0 if blind else round(place**1.5 * (len(left) - 1))]
                heat = 1 if blind else round(_LARGEST_HEAT ** rng.random())
                starts.append(level.pop(int(rng.integers(len(level), size=heat).min()) if turn else 0))
        return np.array(starts)


def hops(evaluator: Evaluator[Model], modes: Sequence[Mode], count: int, rng: np.random.Generator) -> Floats:
    """Starts that keep most of a good mode, since a false mode is often wrong in only a few parameters."""
    parents = _unlike(modes)
    weighty = sum(mode.log_evidence > modes[0].log_evidence - 3 for mode in parents)
    chances = 1 / np.maximum(np.arange(len(parents)) + 2 - weighty, 1)
    heats = []
    for _ in range(count):
        parent = parents[rng.choice(len(parents), p=chances / chances.sum())]
        hop = (_redrawn, _redrawn, _jumped, _crossed)[rng.integers(3 + (len(parents) > 2))]
        heats.append(hop(parent, parents, rng))
    tries = np.concatenate(heats)
    log_posteriors = evaluator.model.errors.log_likelihood(evaluator.scores(tries)) + log_prior(tries)
    results = np.split(log_posteriors, np.cumsum([len(heat) for heat in heats])[:-1])
    winners = [heat[each.argmax()] for heat, each in zip(heats, results, strict=True) if each.max() > -np.inf]
    return np.array(winners).reshape(-1, tries.shape[1])


def far_flung(model: Model, count: int, rng: np.random.Generator) -> Floats:
    """Draws of the prior, spread wider: a wrong model often fits best near the ends of its priors.

    All events start from the same values. Each has false modes of its own, and if ten events started apart,
    hardly any search would avoid them all.
    """
    points = model.draw_prior(count, rng)
    wider = points * rng.uniform(1, _WIDEST_SPREAD, (count, 1))
    for columns in model.per_event_columns:
        wider[:, columns] = wider[:, columns[:1]]
    return np.where(model.admits(wider)[:, None], wider, points)


def shaken(model: Model, parents: Sequence[Mode], rng: np.random.Generator) -> Floats:
    """A start near each mode, found with no simulation: past the next kinks, or with some parameters new."""
    tries = np.array([_shakes(model, parent, rng) for parent in parents])
    admitted = model.admits(tries.reshape(-1, model.dimension)).reshape(len(parents), -1)
    return tries[np.arange(len(parents)), admitted.argmax(axis=1)]


def _shakes(model: Model, parent: Mode, rng: np.random.Generator) -> Floats:
    noise = rng.standard_normal((8, len(parent.latent)))
    if model.per_event_columns and rng.random() < 1 / 2:
        # The events that found their best fit pull the others out of their false modes.
        tied = np.tile(parent.latent, (len(noise), 1))
        for columns in model.per_event_columns:
            tied[:, columns] = np.median(parent.latent[list(columns)])
        return tied
    if rng.random() < 1 / 3:
        return np.where(_some(len(parent.latent), rng), _WIDEST_SPREAD * noise, parent.latent)
    return parent.latent + noise @ mixture_of([parent]).flattened(10 ** rng.uniform(-2, -0.4)).factors[0].T


def _unlike(modes: Sequence[Mode]) -> list[Mode]:
    """The best modes, without the searches that stalled on the flank of a better one."""
    chosen: list[Mode] = []
    for mode in modes:
        if len(chosen) >= _PARENTS and mode.log_evidence < modes[0].log_evidence - 3:
            break
        if mode.converged or all(np.abs(mode.latent - other.latent).max() > _UNLIKE for other in chosen):
            chosen.append(mode)
    return chosen


def _some(dimension: int, rng: np.random.Generator) -> np.ndarray:
    """At least one of the parameters, and a sixth of them on average."""
    return rng.permutation(dimension) < rng.geometric(1 / (1 + dimension / 6))


def _redrawn(parent: Mode, _: Sequence[Mode], rng: np.random.Generator) -> Floats:
    """Some parameters come anew from the prior, though not from just where they were."""
    dimension = len(parent.latent)
    fresh = rng.standard_normal((round(MOST_TRIES ** rng.random() ** 0.5), dimension))
    tries = np.where(_some(dimension, rng), fresh, parent.latent)
    distances = np.abs(tries - parent.latent) * np.sqrt(np.diagonal(parent.precision))
    away = distances.max(axis=1) > 10
    return tries[away] if away.any() else tries[:1]


def _jumped(parent: Mode, _: Sequence[Mode], rng: np.random.Generator) -> Floats:
    """Along the mode's own axes, as far as its side lobes may lie."""
    factor = mixture_of([parent]).flattened(10 ** rng.uniform(-4, -1)).factors[0]
    noise = rng.standard_normal((4, len(factor)))
    return parent.latent + noise * np.sqrt(len(factor) / (noise**2).sum(axis=1, keepdims=True)) @ factor.T


def _crossed(parent: Mode, others: Sequence[Mode], rng: np.random.Generator) -> Floats:
    """Each parameter comes from one of two modes, and what comes out is neither of them."""
    mate = others[int(rng.integers(len(others)))].latent
    tries = np.where(rng.random((8, len(mate))) < 0.5, mate, parent.latent)
    offsets = tries[None] - np.array([mode.latent for mode in others])[:, None]
    radii = np.einsum("abi,abi->ab", offsets @ np.array([mode.precision for mode in others]), offsets)
    new = radii.min(axis=0) > 10 * len(mate)
    return tries[new] if new.any() else _redrawn(parent, others, rng)
