"""An emulated run from its start to its estimates."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.inference import tuning
from abcsubsim.inference.emulation import doubts
from abcsubsim.inference.emulation.archive import Archive, Archiver
from abcsubsim.inference.emulation.budget import least_budget
from abcsubsim.inference.emulation.integration import Check, check, integrate
from abcsubsim.inference.emulation.schedule import Schedule, Start
from abcsubsim.inference.exploring import Exploration, Streams
from abcsubsim.inference.levels import subset
from abcsubsim.inference.models.model import Model
from abcsubsim.inference.numerics.weights import clipped, effective_sample_size, log_mean_and_error
from abcsubsim.inference.recording import Inference, assembled
from abcsubsim.inference.results import Emulation, Level
from abcsubsim.inference.sampler.estimates import Doubts, Estimate
from abcsubsim.inference.sampler.sample import Sample
from abcsubsim.inference.sampler.stages import Sampled
from abcsubsim.inference.sampler.targets import Target
from abcsubsim.inference.settings import Settings
from abcsubsim.inference.simulation.evaluator import Evaluator
from abcsubsim.inference.simulation.time_step import refine_step

_PRIOR_DRAWS = 2000
_CHECKED = "the emulator was checked"


@dataclass(frozen=True)
class HeadStart:
    """What an emulated run may take over from elsewhere."""

    rivals: Sequence[Start] = ()
    """Their best fits."""
    known: dict[bytes, Floats] | None = None
    """The responses that its own scouting has found."""
    inherited: tuple[Floats, Floats] | None = None
    """Parameters and their responses, from a run under other priors."""
    reserve: int = 0
    """Simulations of the budget that are needed after the run."""
    needs_levels: bool = False
    """Whether it is not to be emulated at all, since a rival has an evidence only at a tolerance."""


def scouted(evaluator: Evaluator[Model], settings: Settings, streams: Streams, given: HeadStart) -> Start:
    schedule, _ = _begin(
        Archiver(**vars(evaluator), known=given.known, learns=True), settings, streams, given
    )
    real = schedule.real
    best = real.model.parameters(real.archive.latent[real.archive.best][None])[0]
    return dict(zip(real.model.names, best.tolist(), strict=True))


def _begin(real: Archiver, settings: Settings, streams: Streams, given: HeadStart) -> tuple[Schedule, float]:
    """Up to the end of the first search; and the time step's error."""
    budget = real.budget
    budget.max_simulations -= min(given.reserve, budget.max_simulations - least_budget(real.model, settings))
    # Inherited simulations are free, but they were chosen for other priors, so half of the budget stays.
    budget.max_simulations -= min(_inherit(real, given), budget.max_simulations // 2)
    last = budget.max_simulations - _final_checks(real.model, budget.max_simulations) - 1
    schedule = Schedule.begin(real, streams, last)
    schedule.scout()
    best = real.archive.latent[real.archive.best][None]
    with budget.limited_to(0.2):
        finer, step_error = refine_step(
            Evaluator(real.model, real.workers, budget), best, settings.step_tolerance
        )
    first_step = real.model.dimension + 2
    if finer.halvings and last - budget.simulations > 2 * first_step and schedule.searching.left > first_step:
        real = replace(real, model=finer.model, halvings=finer.halvings, archive=Archive(), known=None)
        real.scores(best)
        (schedule := Schedule.begin(real, streams, last)).scout()
    elif finer.halvings:
        step_error = math.inf
    return schedule, step_error


def _final_checks(model: Model, budget: float) -> int:
    return int(min(tuning.BATCH * math.ceil((model.dimension + 1) / 5), budget / 5))


def infer(evaluator: Evaluator[Model], settings: Settings, streams: Streams, given: HeadStart) -> Inference:
    schedule, step_error = _begin(Archiver(**vars(evaluator), known=given.known), settings, streams, given)
    schedule.follow(given.rivals)
    schedule.carry_on()

    real, basins, rng = schedule.real, schedule.basins, streams("conclusion")
    # The robust evidence rests on the best fit, so the emulator's optimum is simulated too.
    real.scores(max(basins.modes, key=lambda mode: mode.log_posterior).latent[None])
    basins.refit()
    fit, targets = schedule.fit()
    sample = integrate(
        real, basins.emulators, basins.modes, basins.symmetry, targets, rng, settings.target_error
    )
    count = int(min(real.budget.left, 2 * _final_checks(real.model, math.inf)))
    bold = integrate(real, basins.bold_emulators, basins.modes, basins.symmetry, targets, rng)
    checks = [
        replace(each, error=math.hypot(each.error, _beyond(sample, bold, target)))
        for each, target in zip(check(real, sample, targets, count, 1.0, rng), targets, strict=True)
    ]
    fit = schedule.fit()[0] if not np.array_equal(fit.best, real.archive.latent[real.archive.best]) else fit

    unseen = -math.log(1 - basins.unseen / 2)
    estimates = tuple(_estimate(sample, *pair, unseen) for pair in zip(targets, checks, strict=True))
    whole = sample.unfolded(basins.symmetry, rng)
    sampled = Sampled(whole, estimates, np.empty(0), False, fit.best, real, step_error)
    findings = tuple(doubts.about_run(schedule, fit.worth, estimates, bool(given.rivals)))
    found = Exploration(real, _prior_level(real, rng), 0, fit.best, step_error, findings=findings)
    emulation = Emulation(
        samples=np.array(real.archive.samples),
        inherited=real.archive.inherited,
        starts=basins.starts,
        scatter=checks[0].scatter,
    )
    return replace(assembled(found, sampled, fit.worth, rng), residuals=fit.residuals, emulation=emulation)


def _inherit(real: Archiver, given: HeadStart) -> int:
    if given.inherited is None:
        return 0
    samples, responses = given.inherited
    latent = real.model.joint_prior.to_normal(samples)
    usable = np.isfinite(latent).all(axis=1) & real.model.admits(np.nan_to_num(latent))
    if usable.any():
        real.take_in(latent[usable], samples[usable], responses[usable])
    real.archive.inherited = len(real.archive)
    return len(real.archive)


def _beyond(sample: Sample, bold: Sample, target: Target) -> float:
    """The log evidence that may lie where no simulation has been, which no check there can show."""
    own, more = (log_mean_and_error(clipped(each.log_weights(target))) for each in (sample, bold))
    return float(np.fmax(more[0] - own[0] - 2 * more[1], 0))


def _estimate(sample: Sample, target: Target, checked: Check, unseen: float) -> Estimate:
    effective = effective_sample_size(sample.log_weights(target))
    own = Doubts(unseen, min(checked.error, 1e3), 0.0)
    return Estimate(target, sample.error(target), effective, own, _CHECKED, correction=checked.correction)


def _prior_level(real: Archiver, rng: np.random.Generator) -> subset.Descent:
    """Draws of the prior that were never simulated, to hold the posterior against."""
    latent, unknown = real.model.draw_prior(_PRIOR_DRAWS, rng), np.full(_PRIOR_DRAWS, np.inf)
    level = Level(
        samples=real.model.parameters(latent),
        distances=unknown,
        misfits=unknown,
        tolerance=math.inf,
        log_probability=0.0,
        acceptance=math.nan,
        proposal_scale=math.nan,
    )
    return subset.Descent((level,), (latent,), subset.EMULATED)
