"""An emulated run from its start to its estimates, and what it doubts."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.findings import Finding, Gravity
from abcsubsim.inference import tuning
from abcsubsim.inference.emulation.archive import Archive, Archiver
from abcsubsim.inference.emulation.budget import least_budget
from abcsubsim.inference.emulation.fit import EmulatedFit
from abcsubsim.inference.emulation.integration import Check, check, integrate
from abcsubsim.inference.emulation.schedule import Schedule, Start
from abcsubsim.inference.exploring import Exploration, Streams
from abcsubsim.inference.levels import subset
from abcsubsim.inference.models.model import Model
from abcsubsim.inference.numerics.weights import effective_sample_size
from abcsubsim.inference.recording import Inference, assembled
from abcsubsim.inference.results import Emulation, Level
from abcsubsim.inference.sampler.estimates import Doubts, Estimate
from abcsubsim.inference.sampler.sample import Sample
from abcsubsim.inference.sampler.stages import Sampled
from abcsubsim.inference.sampler.targets import Target
from abcsubsim.inference.settings import Settings
from abcsubsim.inference.simulation.abilities import Driven
from abcsubsim.inference.simulation.evaluator import Evaluator
from abcsubsim.inference.simulation.time_step import refine_step

_PRIOR_DRAWS = 2000
_CHECKED = "the emulator was checked"
# A check that scatters by more than this, in nats, shows that the mode itself has not been reached.
_LOST_NATS, _POOR_NATS = 3.0, 0.3

UNFINISHED = Finding(
    "search unfinished",
    Gravity.SERIOUS,
    "The search is unfinished: {why}. The evidence is a lower bound. Allow about {more:,} more runs "
    "(max_simulations: {total:,}).",
)
_POOR = Finding(
    "not converged",
    Gravity.SERIOUS,
    "The emulator is still off by {nats:.1f} nats a run, so the evidence and the intervals are rough. Allow "
    "about {more:,} more runs (max_simulations: {total:,}).",
)
NO_PROCESS_NOISE = Finding(
    "no process noise",
    Gravity.CAUTION,
    "The residuals are not white, and the budget left no runs to test for an input that was not measured. If "
    "there was one, the leads are too large and the intervals too narrow. Allow {total:,} runs in all.",
)
_BRIDGED = Finding(
    "failed simulations",
    Gravity.CAUTION,
    "{failed:,} of {count:,} runs failed or gave NaN. The emulator bridges them, as if the solver were at "
    "fault and not the parameters.",
)
_RIVALS = Finding(
    "rival starts",
    Gravity.NOTICE,
    "On so small a budget a search also starts from its rivals' best fits, so the result may change a little "
    "with the list of models.",
)
_INHERITED = Finding(
    "inherited runs",
    Gravity.NOTICE,
    "It reuses {count:,} runs that were made under earlier priors. In a new results folder, its numbers "
    "would differ within their errors.",
)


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
    real = _begin(Archiver(**vars(evaluator), known=given.known, learns=True), settings, streams, given)[
        0
    ].real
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
    if finer.halvings and last - budget.simulations > 2 * (real.model.dimension + 2):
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
    checks = check(real, sample, targets, count, 1.0, rng)
    fit = schedule.fit()[0] if not np.array_equal(fit.best, real.archive.latent[real.archive.best]) else fit

    unseen, symmetry = -math.log(1 - basins.unseen / 2), basins.symmetry
    estimates = tuple(_estimate(sample, *pair, unseen) for pair in zip(targets, checks, strict=True))
    copies = math.log(symmetry.copies)
    whole = replace(
        sample, latent=symmetry.shuffled(sample.latent, rng), log_ratios=sample.log_ratios + copies
    )
    sampled = Sampled(whole, estimates, np.empty(0), False, fit.best, real, step_error)
    findings = (
        *_doubts(schedule, fit, targets, checks),
        *[_RIVALS] * bool(given.rivals),
        *[_INHERITED.of(count=real.archive.inherited)] * bool(real.archive.inherited),
    )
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


def _estimate(sample: Sample, target: Target, checked: Check, unseen: float) -> Estimate:
    effective = effective_sample_size(sample.log_weights(target))
    doubts = Doubts(unseen, min(checked.error, 1e3), 0.0)
    return Estimate(target, sample.error(target), effective, doubts, _CHECKED, correction=checked.correction)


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


def _doubts(
    schedule: Schedule, fit: EmulatedFit, targets: Sequence[Target], checks: Sequence[Check]
) -> Iterator[Finding]:
    basins, budget, simulator = schedule.basins, schedule.real.budget, schedule.real.model.simulator

    def allowing(more: float) -> dict[str, int]:
        rounded = int(-(-max(more, budget.whole / 2) // 10) * 10)
        return {"more": rounded, "total": int(budget.whole) + rounded}

    needed = basins.starts_needed(fit.worth.white)
    more = allowing(1.5 * needed * schedule.spent["search"] / max(basins.starts, 1))
    if checks[0].scatter > _LOST_NATS:
        yield UNFINISHED.of(
            why="it has not yet settled on a best fit", **allowing(max(more["more"], budget.whole))
        )
    elif needed:
        visits, starts = basins.modes[0].visits, basins.starts
        why = f"{visits} of {starts} start{'s' * (starts != 1)} led to the best fit, which is too few"
        yield UNFINISHED.of(why=why, **more)
    for target, checked in {
        each.scope: (each, own) for each, own in zip(targets[::-1], checks[::-1], strict=True)
    }.values():
        if checked.error > _POOR_NATS and checks[0].scatter <= _LOST_NATS:
            yield replace(_POOR.of(nats=checked.scatter, **allowing(0)), scope=target.scope.value)
    if (
        not fit.worth.white
        and fit.worth.shaking_count is None
        and isinstance(simulator, Driven)
        and simulator.drives()
    ):
        events = len(fit.events) or 1
        least = round(tuning.LEAST_DISTURBANCES * events / tuning.DISTURBED_SHARE)
        yield NO_PROCESS_NOISE.of(total=max(least, allowing(0)["total"]))
    if budget.failures:
        rare = budget.failures < tuning.FEW_FAILURES * budget.simulations
        finding = _BRIDGED.of(failed=budget.failures, count=budget.simulations)
        yield replace(finding, gravity=Gravity.NOTICE) if rare else finding
