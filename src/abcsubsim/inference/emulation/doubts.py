"""The reasons not to trust an emulated run, each with the number of runs that would settle it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from abcsubsim.findings import Finding, Gravity
from abcsubsim.inference import tuning
from abcsubsim.inference.emulation.schedule import Schedule
from abcsubsim.inference.robust.worth import Worth
from abcsubsim.inference.sampler.estimates import Estimate
from abcsubsim.inference.simulation.abilities import Driven

# An emulator that is off by the first of these has not reached its mode.
_LOST_NATS, _POOR_NATS = 1.0, 0.3
# A posterior that leaves fewer of so many free draws is a thin ridge, on which searches stall as well.
_FEW_EFFECTIVE = 200

_UNFINISHED = Finding(
    "search unfinished",
    Gravity.SERIOUS,
    "The search is unfinished: {why}. The evidence is a lower bound. Allow about {more:,} more runs "
    "(max_simulations: {total}).",
)
_POOR = Finding(
    "not converged",
    Gravity.SERIOUS,
    "The emulator is still off by about {nats:.1f} nats, so the evidence and the intervals are rough. Allow "
    "about {more:,} more runs (max_simulations: {total}).",
)
NO_PROCESS_NOISE = Finding(
    "no process noise",
    Gravity.SERIOUS,
    "The residuals are not white, and the budget left no runs to test for an input that was not measured. If "
    "there was one, the leads are too large and the intervals too narrow. Set max_simulations to {total}.",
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


def about_run(
    schedule: Schedule, worth: Worth, estimates: Sequence[Estimate], has_rivals: bool
) -> Iterator[Finding]:
    real, budget = schedule.real, schedule.real.budget
    yield from _about_search(schedule, worth, estimates)
    simulator = real.model.simulator
    if (
        not worth.white
        and worth.shaking_count is None
        and isinstance(simulator, Driven)
        and simulator.drives()
    ):
        least = round(tuning.LEAST_DISTURBANCES * len(worth.counts) / tuning.DISTURBED_SHARE)
        yield NO_PROCESS_NOISE.of(total=_allowing(budget.whole, least - budget.whole)["total"])
    if budget.failures:
        finding = _BRIDGED.of(failed=budget.failures, count=budget.simulations)
        rare = budget.failures < tuning.FEW_FAILURES * budget.simulations
        yield replace(finding, gravity=Gravity.NOTICE) if rare else finding
    if has_rivals:
        yield _RIVALS
    if real.archive.inherited:
        yield _INHERITED.of(count=real.archive.inherited)


def _about_search(schedule: Schedule, worth: Worth, estimates: Sequence[Estimate]) -> Iterator[Finding]:
    basins, whole = schedule.basins, schedule.real.budget.whole
    needed = basins.starts_needed(worth.white)
    more = 1.5 * needed * schedule.spent["search"] / max(basins.starts, 1)
    if estimates[0].doubts.tails > _LOST_NATS:
        yield _UNFINISHED.of(why="it has not yet settled on a best fit", **_allowing(whole, max(more, whole)))
        return
    if estimates[0].effective_samples < _FEW_EFFECTIVE:
        why = "the best fits lie on a ridge that is too thin for an emulator"
        yield _UNFINISHED.of(why=why, **_allowing(whole, tuning.LEVEL_RUNS[1] * 10 - whole))
        return
    if needed:
        visits, starts = basins.modes[0].visits, basins.starts
        why = f"{visits} of {starts} start{'s' * (starts != 1)} led to the best fit, which is too few"
        why = why if starts else "the budget ended before any start had reached a best fit"
        yield _UNFINISHED.of(why=why, **_allowing(whole, more))
    for scope, estimate in {each.target.scope: each for each in reversed(estimates)}.items():
        if estimate.doubts.tails > _POOR_NATS:
            yield replace(_POOR.of(nats=estimate.doubts.tails, **_allowing(whole, 0)), scope=scope.value)


def _allowing(budget: float, more: float) -> dict[str, int]:
    """At least half as many again, since each new try costs the user's own time."""
    rounded = int(-(-max(more, budget / 2) // 10) * 10)
    return {"more": rounded, "total": int(budget) + rounded}
