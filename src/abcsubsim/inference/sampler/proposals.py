"""A target's first proposal: Laplace's approximation at each mode, and tempered SMC where that is poor.

Laplace's method is as in Tierney and Kadane (1986), J. Am. Stat. Assoc. 81, 82. Under a symmetry, every
proposal is for the one copy of the posterior in which the groups of parameters are in order.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from abcsubsim.arrays import Booleans, Floats
from abcsubsim.findings import Scope
from abcsubsim.inference import tuning
from abcsubsim.inference.levels.subset import Descent
from abcsubsim.inference.models.model import Model
from abcsubsim.inference.numerics.mixture import Mixture, log_prior
from abcsubsim.inference.numerics.weights import log_mean, normalised, resample
from abcsubsim.inference.results import Level
from abcsubsim.inference.sampler import smc
from abcsubsim.inference.sampler.adaptation import Adaptation, refit_to_pilots
from abcsubsim.inference.sampler.sample import draw
from abcsubsim.inference.sampler.smc import Particles
from abcsubsim.inference.sampler.targets import Target, log_within
from abcsubsim.inference.search import modes, multistart
from abcsubsim.inference.search.modes import Mode
from abcsubsim.inference.search.multistart import Multistart
from abcsubsim.inference.simulation.evaluator import Evaluator


def first_proposal(
    target: Target, search: Multistart, descent: Descent, rng: np.random.Generator
) -> Adaptation:
    """SMC is a search of its own, so `search` may gain modes."""
    state = _from_modes(target, search, descent, rng)
    if target.scope == Scope.ROBUST:  # Far from its mode a likelihood is seldom Gaussian, but soon fitted.
        refit_to_pilots(state, rng)
    poor = tuning.POOR_EFFICIENCY * (2 if len(state.trials) > 1 else 1)
    if target.scope == Scope.PLAIN:  # It gets few rounds, so it needs a better start.
        poor = tuning.GOOD_EFFICIENCY
    is_poor = state.trials[-1].efficiency < poor
    if not (is_poor and not search.finalists) and not _misses_mass(state, search, descent):
        state.chained = is_poor
        return state
    if state.evaluator.budget.refusal(tuning.TEMPERING_CLOUDS * _particle_count(state)):
        state.wants_chains = target.scope != Scope.ALL
        return state
    return _with_smc(state, search, descent, rng)


def _cloud_size(target: Target, evaluator: Evaluator[Model], components: int) -> int:
    """How many draws a pilot sample has."""
    wanted = np.clip(
        max((100 if target.scope == Scope.ALL else 60) * evaluator.model.dimension, 20 * components),
        400,
        3000,
    )
    left = evaluator.budget.left
    return int(min(wanted, max(left / 16, min(left / 6, 250), min(left / 2, tuning.LEAST_DRAWS), 1)))


def modes_of(target: Target, search: Multistart) -> list[Mode]:
    """The search's modes as the target sees them. A flatter one merges some, and brings in lesser ones."""
    if target.scope != Scope.ROBUST:
        return search.ends
    values = target.at_scores(np.array([each.score for each in search.ends]))
    found = modes.as_seen_at(search.ends, target.power, values)
    if found and target.information is not None:
        row = search.ends.index(search.best)
        found[row] = modes.flattened(search.best, target.information, float(values[row]))
    return modes.merged(found)


def _from_modes(target: Target, search: Multistart, descent: Descent, rng: np.random.Generator) -> Adaptation:
    symmetry, every = search.symmetry, modes_of(target, search)
    found = modes.weighty(every)[: tuning.MOST_MODES]
    evaluator = replace(search.evaluator, region=symmetry.holds if symmetry.families else None)
    last = symmetry.folded(descent.latents[-1])
    laplace = modes.mixture_of(found) if found else smc.fit(last, np.zeros(len(last)), rng)
    expected = modes.total_evidence(modes.distinct_modes(every))
    state = Adaptation(
        target, evaluator, _cloud_size(target, evaluator, len(found)), laplace, expected, laplace
    )
    if found:
        centres = Particles(laplace.centres, target.misfits_like(np.array([each.score for each in found])))
        state.particles = centres[resample(np.log(laplace.shares), state.cloud, rng)]
    state.try_out(rng)
    state.first_estimates.append(float(log_mean(state.pilots[-1].log_weights(target))))
    return state


def _misses_mass(state: Adaptation, search: Multistart, descent: Descent) -> bool:
    """Each level is an importance sample of its own, and a good one of any broad part of the posterior."""
    target, proposal, evaluator = state.target, state.proposal, state.evaluator
    evidence = state.trials[-1].log_evidence
    share = tuning.MISSED_ALONE if target.scope == Scope.ALL else tuning.MISSED_EACH
    least = evidence + math.log(share * search.symmetry.copies)

    def missed(latent: Floats, misfits: Floats, level: Level) -> tuple[Booleans, float]:
        """The draws that the proposal all but lacks, and ln of the mass that they stand for."""
        values = target.log_likelihood(misfits)
        rows = values + log_prior(latent) - proposal.log_density(latent) > evidence + math.log(100)
        masses = values[rows] - log_within(evaluator.model, level.tolerance, misfits[rows])
        mass = np.logaddexp.reduce(masses, initial=-np.inf)
        return rows, mass + level.log_probability - math.log(len(level.misfits))

    for latent, level in zip(descent.latents, descent.levels, strict=True):
        latent = search.symmetry.folded(latent)
        rows, mass = missed(latent, target.misfits_like(level.misfits), level)
        if mass > least and target.information is not None and not evaluator.budget.refusal(rows.sum()):
            _, mass = missed(latent[rows], evaluator.misfits(latent[rows]), level)  # With each event's own.
        if mass > least:
            return True
    return False


def _particle_count(state: Adaptation) -> int:
    return int(
        min(
            state.cloud,
            1200 if state.target.scope == Scope.ALL else 500,
            max(state.evaluator.budget.left / 100, 300),
        )
    )


def _with_smc(
    state: Adaptation, search: Multistart, descent: Descent, rng: np.random.Generator
) -> Adaptation:
    """Temper, search on from where that ends, and begin again from all that is now known."""
    target, evaluator, count = state.target, state.evaluator, _particle_count(state)
    if target.scope == Scope.ROBUST:
        # Most of a flat target's mass may lie in broad regions that the last level has lost.
        latent, tolerance = search.symmetry.folded(evaluator.model.draw_prior(2 * count, rng)), math.inf
        start = Particles(latent, evaluator.misfits(latent))
    else:
        last, tolerance = descent.levels[-1], descent.levels[-1].tolerance
        start = Particles(search.symmetry.folded(descent.latents[-1]), target.misfits_like(last.misfits))
    if not np.isfinite(start.misfits[:, 0]).any():
        return state
    within = partial(log_within, evaluator.model, tolerance)
    stages, ends = smc.temper(evaluator, start, within, target.log_likelihood, count, rng)

    symmetry, before = search.symmetry, search.log_evidence
    _, rows = np.unique(ends.misfits[:, 0], return_index=True)
    multistart.search_from(search, ends.latent[np.concatenate([rows[:4], rng.permutation(rows[4:])[:4]])])
    if search.log_evidence > before + 0.1:
        if target.scope == Scope.ALL:
            multistart.extend(search, rng)
        state = _from_modes(target, search, descent, rng)
    else:
        search.symmetry = symmetry
    ends = replace(ends, latent=search.symmetry.folded(ends.latent))
    tempered = (
        stages[-1] if search.symmetry.same_as(symmetry) else smc.fit(ends.latent, np.zeros(len(ends)), rng)
    )
    state.stages = stages[:-1] if search.symmetry.same_as(symmetry) else []
    _join(state, tempered, ends, rng)
    return state


def _join(state: Adaptation, tempered: Mixture, ends: Particles, rng: np.random.Generator) -> None:
    pilot = draw(state.evaluator, tempered, _particle_count(state), rng)
    state.first_estimates.append(float(log_mean(pilot.log_weights(state.target))))
    # Either estimate may be nats too low, so a start is left out of the core only if it is far behind.
    lead = state.first_estimates[1] - max(state.first_estimates[0], state.expected - 3)
    share = float(normalised(np.array([0.0, 0.5 * np.nan_to_num(lead)]))[1])
    state.found = Mixture.blend([(1.0, state.found), (max(share, 0.1), tempered)])
    if share > 0.01:
        state.core = Mixture.blend([(max(1 - share, 0.05), state.core), (share, tempered)])
        if old := state.particles:
            count = min(round(share * len(old)), len(ends))
            old.latent[:count], old.misfits[:count] = ends.latent[:count], ends.misfits[:count]
        state.try_out(rng)
