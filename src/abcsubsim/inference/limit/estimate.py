"""The steps from the last level to the limit, in order."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.inference.levels.subset import Descent
from abcsubsim.inference.limit import adapting, importance
from abcsubsim.inference.limit.adapting import Adaptation
from abcsubsim.inference.limit.climbing import mixture_of, survey
from abcsubsim.inference.limit.climbing.survey import Survey
from abcsubsim.inference.limit.importance import Draws, Patience
from abcsubsim.inference.limit.ladder import sample_ladder
from abcsubsim.inference.limit.particles import Particles, fit
from abcsubsim.inference.limit.summary import Doubts, summarise
from abcsubsim.inference.limit.tempering import temper
from abcsubsim.inference.models.model import Model
from abcsubsim.inference.numerics.mixture import Mixture, log_prior
from abcsubsim.inference.numerics.weights import effective_count, log_mean, normalised, resample
from abcsubsim.inference.results import Ladder, Limit
from abcsubsim.inference.settings import Settings
from abcsubsim.inference.simulation.evaluator import Evaluator
from abcsubsim.inference.simulation.time_step import refine_step

_LEAST_DRAWS = 30
_STEP_CHECK_DRAWS = 23
_ATTEMPTS = 4
# An attempt is given up if its draws are less efficient than this after that many clouds of them.
_LEAST_EFFICIENCY, _TRIAL_CLOUDS = 0.04, 8
# It is given up at once if they have only this share of its pilot's efficiency.
_SPOILED = 0.05
# A run cannot know what it misses on a rough likelihood. This is the least that its error then says.
_ROUGH_NATS = 1.0
_ADAPTING_SHARE = 0.5
# Tempering is needed if the peaks give a pilot less efficient than this, or miss that much of the last
# level's mass. It is tried if the budget has room for so many clouds.
_POOR_EFFICIENCY, _MISSED_SHARE, _TEMPERING_CLOUDS = 0.08, 0.02, 60
_MOST_PEAKS, _MOST_LADDER_COMPONENTS, _MOST_A_RUNG = 300, 800, 1200


@dataclass(frozen=True)
class LimitOutcome:
    limit: Limit
    ladder: Ladder | None
    best: Floats
    """In latent space."""
    evaluator: Evaluator[Model]
    """At the final time step."""
    step_error: float
    doubts: Doubts


@dataclass
class _Search:
    """What is known of the posterior so far. Under a symmetry, all of it is about one copy."""

    survey: Survey
    descent: Descent
    fitting: Adaptation
    fine: Evaluator[Model]
    """At the time step of the final draws."""
    draws: Draws
    start_estimates: list[float]
    stages: list[Mixture] = field(default_factory=list)
    settled: bool = True
    step_error: float = math.nan
    step_shift: float = 0.0
    """How much higher the log-likelihood is at the final time step than in the pilots."""
    ending: str = importance.UNEVEN


def estimate_limit(
    surveyed: Survey, descent: Descent, settings: Settings, rng: np.random.Generator
) -> LimitOutcome | None:
    """None if the budget leaves no room for an estimate."""
    if surveyed.evaluator.budget.refusal(2 * _LEAST_DRAWS):
        return None
    survey.extend(surveyed, rng)
    search = _start_from_peaks(surveyed, descent, rng)
    if _needs_tempering(search):
        search = _add_tempering(search, rng)
    for attempt in range(_ATTEMPTS):
        _adapt(search, attempt, rng)
        _check_step(search, settings, rng)
        _sample(search, attempt, settings, rng)
        if search.ending != importance.UNEVEN:
            break
    return _conclude(search, rng) if effective_count(search.draws.log_weights) else None


def _cloud_size(evaluator: Evaluator[Model], components: int = 1) -> int:
    wanted = np.clip(max(100 * evaluator.model.dimension, 20 * components), 400, 3000)
    left = evaluator.budget.left
    return int(min(wanted, max(left / 16, min(left / 6, 250), min(left / 2, _LEAST_DRAWS), 1)))


def _start_from_peaks(surveyed: Survey, descent: Descent, rng: np.random.Generator) -> _Search:
    """A first pilot sample, from Laplace's approximation at each peak."""
    symmetry, peaks = surveyed.symmetry, surveyed.peaks[:_MOST_PEAKS]
    evaluator = replace(surveyed.evaluator, region=symmetry.holds if symmetry.families else None)
    last = symmetry.folded(descent.latents[-1])
    found = mixture_of(peaks) if peaks else fit(last, np.zeros(len(last)), rng)
    copies = math.log(symmetry.copies)
    fitting = Adaptation(
        evaluator, _cloud_size(evaluator, len(peaks)), found, surveyed.log_evidence - copies, found
    )
    if peaks:
        chosen = resample(np.log(found.shares), fitting.cloud, rng)
        fitting.particles = Particles(found.centres[chosen], np.array([peak.score for peak in peaks])[chosen])
    fitting.try_out(rng)
    estimate = float(log_mean(fitting.pilots[-1].log_weights))
    return _Search(surveyed, descent, fitting, evaluator, fitting.pilots[-1], [estimate])


def _last_level(search: _Search) -> Particles:
    return Particles(
        search.survey.symmetry.folded(search.descent.latents[-1]), search.descent.levels[-1].misfits
    )


def _needs_tempering(search: _Search) -> bool:
    fitting, level = search.fitting, search.descent.levels[-1]
    if fitting.evaluator.budget.refusal(_TEMPERING_CLOUDS * _tempering_cloud(search)):
        return False
    if fitting.trials[-1].efficiency < _POOR_EFFICIENCY:
        return True
    # The last level is an importance sample of its own, and a good one of any broad part of the posterior.
    model, last = fitting.evaluator.model, _last_level(search)
    evidence, finite = fitting.trials[-1].log_evidence, np.isfinite(last.scores)
    weights = importance.weigh(model, last.latent[finite], last.scores[finite], fitting.proposal).log_weights
    missed = last.scores[finite][weights > evidence + math.log(100)]
    masses = model.errors.log_likelihood(missed) + level.log_probability - math.log(len(last.scores))
    if level.tolerance < math.inf:
        masses -= model.errors.log_within(missed, level.tolerance)
    evidence += math.log(search.survey.symmetry.copies)
    return bool(np.logaddexp.reduce(masses, initial=-np.inf) > evidence + math.log(_MISSED_SHARE))


def _tempering_cloud(search: _Search) -> int:
    return int(min(search.fitting.cloud, 1200, max(search.fine.budget.left / 100, 300)))


def _add_tempering(search: _Search, rng: np.random.Generator) -> _Search:
    """Temper the last level, climb from where that ends, and begin again from all that is now known."""
    evaluator, surveyed, cloud = search.fitting.evaluator, search.survey, _tempering_cloud(search)
    stages, ends = temper(evaluator, _last_level(search), search.descent.levels[-1].tolerance, cloud, rng)
    symmetry, before = surveyed.symmetry, surveyed.log_evidence
    survey.climb_from(surveyed, ends.latent[:8])
    if surveyed.log_evidence > before + 0.1:
        survey.extend(surveyed, rng)
        search = _start_from_peaks(surveyed, search.descent, rng)
    else:
        surveyed.symmetry = symmetry
    fitting, ends = search.fitting, Particles(surveyed.symmetry.folded(ends.latent), ends.scores)
    tempered = (
        stages[-1] if surveyed.symmetry is symmetry else fit(ends.latent, np.zeros(len(ends.scores)), rng)
    )
    pilot = importance.draw(fitting.evaluator, tempered, cloud, rng)
    search.stages = stages[:-1]
    search.start_estimates.append(float(log_mean(pilot.log_weights)))
    # Either estimate may be nats too low, so a start is left out of the core only if it is far behind.
    lead = search.start_estimates[1] - max(search.start_estimates[0], fitting.expected - 3)
    share = float(normalised(np.array([0.0, 0.5 * np.nan_to_num(lead)]))[1])
    fitting.found = Mixture.blend([(1.0, fitting.found), (max(share, 0.1), tempered)])
    if share > 0.01:
        fitting.core = Mixture.blend([(max(1 - share, 0.05), fitting.core), (share, tempered)])
        if old := fitting.particles:
            count = min(round(share * len(old.scores)), len(ends.scores))
            old.latent[:count], old.scores[:count] = ends.latent[:count], ends.scores[:count]
        fitting.try_out(rng)
    return search


def _adapt(search: _Search, attempt: int, rng: np.random.Generator) -> None:
    fitting = search.fitting
    if attempt:
        fitting.record(replace(search.draws, log_weights=search.draws.log_weights - search.step_shift))
    allowance = fitting.evaluator.budget.allowance(_ADAPTING_SHARE / (4 if search.survey.is_rough else 1))
    search.settled = adapting.adapt(fitting, allowance, rng, insist=attempt > 0)
    if not attempt:
        search.draws = fitting.pilots[-1]


def _check_step(search: _Search, settings: Settings, rng: np.random.Generator) -> None:
    draws, log_weights = adapting.weighted_draws(search.fitting)
    if effective_count(log_weights):
        count = int(min(_STEP_CHECK_DRAWS, search.fine.budget.left / 100))
        checked = np.vstack([_best(search), draws.latent[resample(log_weights, count + 1, rng)[1:]]])
        before = search.fine
        search.fine, search.step_error = refine_step(before, checked, settings.step_tolerance)
        if search.fine is not before and not before.budget.refusal(2 * len(checked)):
            log_likelihood = before.model.errors.log_likelihood
            with np.errstate(invalid="ignore"):
                shifts = log_likelihood(search.fine.scores(checked)) - log_likelihood(before.scores(checked))
            search.step_shift += float(np.nan_to_num(shifts, posinf=0, neginf=0).mean())


def _sample(search: _Search, attempt: int, settings: Settings, rng: np.random.Generator) -> None:
    budget, fitting = search.fine.budget, search.fitting
    if budget.left < _LEAST_DRAWS:
        search.ending = budget.refusal(_LEAST_DRAWS)
        return
    draws, is_last = (
        _TRIAL_CLOUDS * fitting.cloud * (attempt + 1),
        attempt + 1 == _ATTEMPTS or search.survey.is_rough,
    )
    spoiled = 0.0 if is_last else _SPOILED * fitting.trials[-1].efficiency
    patience = Patience(draws, _LEAST_EFFICIENCY / 2**attempt, is_last or budget.left < 4 * draws, spoiled)
    target = max(settings.target_error, search.survey.is_rough * _ROUGH_NATS / 5)
    search.draws, search.ending = importance.sample_to_target(
        search.fine, fitting.proposal, target, patience, rng
    )
    if search.ending == importance.UNEVEN and (is_last or budget.left < 0.9 * len(search.draws.scores)):
        search.ending = importance.NO_BETTER


def _best(search: _Search) -> Floats:
    draws, peaks = search.draws, search.survey.peaks
    heights = search.fine.model.errors.log_likelihood(draws.scores) + log_prior(draws.latent)
    heights = np.append(heights, [peak.log_posterior for peak in peaks])
    return np.vstack([draws.latent, *(peak.latent for peak in peaks)])[heights.argmax()]


def _doubts(search: _Search) -> Doubts:
    fitting, estimate = search.fitting, float(log_mean(search.draws.log_weights)) - search.step_shift
    # A pilot errs low, so one that lies above the estimate has seen mass that the last draws have not.
    lost = max(trial.log_evidence - 3 * trial.error for trial in fitting.trials) - estimate
    # What the last rounds still added, the next might have added too, up to what Laplace leads one to expect.
    recent = fitting.trials[-4:] if fitting.chained else fitting.trials[-1:]
    growth = estimate - max(trial.log_evidence + trial.error for trial in recent[:2])
    unreached = (
        min(fitting.expected - estimate, growth, 1.0) if fitting.chained or not search.settled else 0.0
    )
    return Doubts(
        modes=-math.log(1 - search.survey.unseen_share / 2),
        tails=max(lost, unreached, 0.0),
        rough=_ROUGH_NATS * search.survey.is_rough,
    )


def _conclude(search: _Search, rng: np.random.Generator) -> LimitOutcome:
    symmetry, doubts = search.survey.symmetry, _doubts(search)
    evaluator, copies = replace(search.fine, region=None), math.log(symmetry.copies)
    draws = Draws(
        symmetry.shuffled(search.draws.latent, rng), search.draws.scores, search.draws.log_weights + copies
    )
    starts = np.array(search.start_estimates) + copies
    limit = summarise(evaluator.model, draws, search.step_error, doubts, starts, search.ending, rng)
    ladder = _ladder(search, evaluator, rng)
    return LimitOutcome(limit, ladder, _best(search), evaluator, search.step_error, doubts)


def _ladder(search: _Search, evaluator: Evaluator[Model], rng: np.random.Generator) -> Ladder | None:
    symmetry, core, stages = search.survey.symmetry, search.fitting.core, search.stages
    rung = min(_cloud_size(evaluator), _MOST_A_RUNG)
    if symmetry.copies > _MOST_LADDER_COMPONENTS or evaluator.budget.refusal(20 * _LEAST_DRAWS):
        return None
    if symmetry.families:
        core = core.part(np.argsort(-core.shares)[: _MOST_LADDER_COMPONENTS // symmetry.copies])
        orders = symmetry.every_order(evaluator.model.dimension)
        core, stages = Mixture.blend([(1.0, core.permuted(order)) for order in orders]), []
    return sample_ladder(evaluator, search.descent, stages or [core.flattened(1 / 8)], core, rung, rng)
