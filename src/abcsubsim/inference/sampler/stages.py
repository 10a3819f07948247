"""The sampler's stages over all of a run's targets, and how they share its budget and its time step.

One weighted sample serves them all, as in nautilus (Lange, 2023, Mon. Not. R. Astron. Soc. 525, 3181).
"""

import math
from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.findings import Scope
from abcsubsim.inference import tuning
from abcsubsim.inference.levels.subset import Descent
from abcsubsim.inference.models.model import Model
from abcsubsim.inference.numerics.mixture import log_prior
from abcsubsim.inference.numerics.weights import effective_sample_size, resample
from abcsubsim.inference.sampler.adaptation import Adaptation, adapt, weighted_draws
from abcsubsim.inference.sampler.bridging import bridge
from abcsubsim.inference.sampler.estimates import Estimate, estimate, is_rough
from abcsubsim.inference.sampler.importance import sample_target
from abcsubsim.inference.sampler.proposals import first_proposal
from abcsubsim.inference.sampler.sample import Sample, merged
from abcsubsim.inference.sampler.targets import Target
from abcsubsim.inference.search import jumps
from abcsubsim.inference.search.evolution import polish
from abcsubsim.inference.search.multistart import Multistart
from abcsubsim.inference.settings import Settings
from abcsubsim.inference.simulation.evaluator import Budget, Evaluator
from abcsubsim.inference.simulation.time_step import refine_step


@dataclass(frozen=True)
class Batches:
    own: list[tuple[Sample | None, str]]
    """Each target's final draws, and why they ended."""
    bridging: Sample | None
    step_error: float
    earlier: list[Sample] = field(default_factory=list)
    """The first target's draws that proved too few. A better proposal tames their stray weights."""


@dataclass(frozen=True)
class Sampled:
    sample: Sample
    """Of the whole prior, whatever its symmetry."""
    estimates: tuple[Estimate, ...]
    """One for each target. The plain one is last."""
    first_estimates: Floats
    is_bridged: bool
    """Whether it serves any tolerance."""
    best: Floats
    """The best fit, in latent space."""
    evaluator: Evaluator[Model]
    """At the final time step."""
    step_error: float


def fit_proposals(
    targets: Sequence[Target], search: Multistart, levels: Descent, rng: np.random.Generator
) -> list[Adaptation]:
    states: list[Adaptation] = []
    for place, target in enumerate(targets):
        with _share(search.evaluator.budget, place, len(targets)):
            states.append(state := first_proposal(target, search, levels, rng))
            search.trades = None
            adapt(state, is_rough(target, search), rng, insist=state.wants_chains)
        if not place and target.scope == Scope.ROBUST and search.finalists and not search.is_easy:
            polish(search, *_visited(state), rng)
            search.jump = _usual_jump(state, rng) if search.is_rough else 0.0
    return states


def draw_targets(
    states: Sequence[Adaptation],
    search: Multistart,
    levels: Descent,
    settings: Settings,
    rng: np.random.Generator,
) -> Batches:
    budget, coarse = search.evaluator.budget, states[-1].evaluator
    fine, step_error = _refine_step(states, search, settings.step_tolerance, rng)
    own = []
    for place, state in enumerate(states):
        with _share(budget, place, len(states)):
            batch, ending = sample_target(state, settings.target_error, is_rough(state.target, search), rng)
        own.append((batch or (state.pilots[-1] if fine is coarse else None), ending))
    bridging = bridge(states, [search.symmetry.folded(each) for each in levels.latents], rng)
    return Batches(own, bridging, step_error)


def redraw_if_few(
    state: Adaptation, batches: Batches, search: Multistart, settings: Settings, rng: np.random.Generator
) -> None:
    """The reserve goes to the first target, a part at a time, and only while its draws are too few."""
    budget = state.evaluator.budget
    for parts in range(tuning.ATTEMPTS, 0, -1):
        batch, _ = batches.own[0]
        if state.target.scope != Scope.ROBUST or not batch or is_rough(state.target, search):
            return
        if (
            effective_sample_size(merged([*batches.earlier, batch]).log_weights(state.target))
            > tuning.TOO_FEW_EFFECTIVE
        ):
            return
        with budget.limited_to(1 / parts):
            if budget.refusal(tuning.TRIAL_CLOUDS * state.cloud):
                continue
            state.record(batch)
            adapt(state, False, rng, insist=True)
            again, ending = sample_target(state, settings.target_error, False, rng)
        if again:
            batches.earlier.append(batch)
            batches.own[0] = again, ending


def weigh(
    states: Sequence[Adaptation], batches: Batches, search: Multistart, rng: np.random.Generator
) -> Sampled | None:
    """None if no draw could be simulated."""
    if not (drawn := [each for each in (*(batch for batch, _ in batches.own), batches.bridging) if each]):
        return None
    sample, symmetry, fine = merged([*batches.earlier, *drawn]), search.symmetry, states[-1].evaluator
    rows = zip(states, batches.own, strict=True)
    estimates = tuple(
        estimate(state, sample, len(own or ()), ending, search) for state, (own, ending) in rows
    )
    if not estimates[-1].effective_samples:
        return None
    return Sampled(
        sample.unfolded(symmetry, rng),
        estimates,
        np.array(states[-1].first_estimates) + math.log(symmetry.copies),
        batches.bridging is not None,
        _best(sample, states[-1].target, search, fine if fine.halvings > search.evaluator.halvings else None),
        replace(fine, region=None),
        batches.step_error,
    )


def usual_share(budget: Budget, dimension: int, misfits: bool) -> AbstractContextManager[None]:
    """A model that misfits keeps a reserve, since its robust posterior may prove hard to cover."""
    reserve = min(tuning.SHARES.reserve, tuning.RESERVE_A_DIMENSION * dimension / budget.left)
    return budget.limited_to(1 - reserve if misfits and dimension > tuning.FEW_DIMENSIONS else 1.0)


def _visited(state: Adaptation) -> tuple[Floats, Floats]:
    """The latest pilots and particles, and their scores."""
    clouds = [weighted_draws(state)[0], *([state.particles] if state.chained and state.particles else [])]
    return np.vstack([each.latent for each in clouds]), np.concatenate(
        [each.misfits[:, 0] for each in clouds]
    )


def _usual_jump(state: Adaptation, rng: np.random.Generator) -> float:
    (draws, log_weights), count = weighted_draws(state), jumps.SEGMENTS
    if state.evaluator.budget.refusal(count * (jumps.HALVINGS + 2)) or not effective_sample_size(log_weights):
        return 0.0
    starts = draws.latent[resample(log_weights, count, rng)]
    ends = starts + 0.3 * (state.core.sample(count, rng) - state.core.sample(count, rng))
    return jumps.usual_jump(
        lambda each: state.target.log_likelihood(state.evaluator.misfits(each)), starts, ends
    )


def _share(budget: Budget, place: int, targets: int) -> AbstractContextManager[None]:
    several = tuning.SHARES.other_target if place else tuning.SHARES.leading_target
    return budget.limited_to(several if targets > 1 else 1.0)


def _refine_step(
    states: Sequence[Adaptation], search: Multistart, tolerance: float, rng: np.random.Generator
) -> tuple[Evaluator[Model], float]:
    """One step serves all targets, so the sharpest decides."""
    plain, coarse = states[-1], states[-1].evaluator
    draws, log_weights = weighted_draws(plain)
    if not effective_sample_size(log_weights):
        return coarse, math.nan
    count = int(min(tuning.STEP_CHECK_DRAWS, coarse.budget.left / 100))
    best = _best(plain.pilots[-1], plain.target, search)
    checked = np.vstack([best, draws.latent[resample(log_weights, count + 1, rng)[1:]]])
    fine, step_error = refine_step(coarse, checked, tolerance)
    if fine is not coarse:
        shift, log_likelihood = 0.0, coarse.model.errors.log_likelihood
        if not coarse.budget.refusal(2 * len(checked)):
            with np.errstate(invalid="ignore"):
                shifts = log_likelihood(fine.scores(checked)) - log_likelihood(coarse.scores(checked))
            shift = float(np.nan_to_num(shifts, posinf=0, neginf=0).mean())
        for state in states:
            state.carry_over(fine, shift)
    return fine, step_error


def _best(sample: Sample, plain: Target, search: Multistart, finer: Evaluator[Model] | None = None) -> Floats:
    """The highest of the draws and the search's best mode, which is scored anew at a `finer` step."""
    latent, values = sample.latent, plain.log_likelihood(sample.misfits)
    if search.ends:
        mode = search.best
        score = np.array([mode.score])
        if finer and not finer.budget.refusal(1):
            score = finer.scores(mode.latent[None])
        latent, values = np.vstack([latent, mode.latent]), np.append(values, plain.at_scores(score))
    return latent[np.argmax(values + log_prior(latent))]
