"""The reasons not to trust the sampling of a run."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from abcsubsim.findings import Finding, Gravity, Scope
from abcsubsim.inference.levels import subset
from abcsubsim.inference.models.model import Model, ModelClass
from abcsubsim.inference.sampler import importance
from abcsubsim.inference.sampler.estimates import Estimate
from abcsubsim.inference.settings import Settings
from abcsubsim.inference.simulation.evaluator import Budget
from abcsubsim.inference.simulation.time_step import COARSE

# With fewer effective samples than this, the error is itself a guess.
_FEW_EFFECTIVE = 30
# A doubt goes into the error bar. One larger than this, in nats, may well be several times larger.
_GRAVE_DOUBT = 0.25
# Failures are this share of all simulations if about one draw in a hundred from the prior fails.
_MANY_FAILURES = 5e-4

_SAMPLE_MORE = "Raise max_simulations if it ended the run, or fix parameters that the data cannot identify."

NO_LIMIT = Finding(
    "no limit",
    Gravity.SERIOUS,
    "There is no ε → 0 evidence, because {reason}. Raise max_simulations if it ended the run.",
)
UNGUIDED = Finding(
    "unguided",
    Gravity.CAUTION,
    "The budget left no room to check the levels of the paper's move, so the evidence at a tolerance may be "
    "too low by more than its error.",
)
_EARLY_END = Finding("levels ended early", Gravity.CAUTION, "The levels ended early, because {reason}.")
_BLOWN_UP = Finding(
    "failed simulations",
    Gravity.CAUTION,
    "{failed:,} of {count:,} simulations blew up or gave NaN. They count as infinitely far from the data, "
    "which lowers the evidence if they are in fact valid.",
)
_UNCONVERGED = Finding(
    "not converged",
    Gravity.SERIOUS,
    "The evidence did not converge to its target error of {target:g}, because {reason}. " + _SAMPLE_MORE,
)
_SHORT_OF_TARGET = Finding(
    "short of the target",
    Gravity.NOTICE,
    "The error of the evidence is {error:.2f}, not the target of {target:g}, because {reason}.",
)
_THINNED = Finding(
    "thinned levels",
    Gravity.NOTICE,
    "The levels have {planned:,} samples each, not {samples:,}, to leave enough of the budget.",
)
_FEW_SAMPLES = Finding(
    "few effective samples",
    Gravity.SERIOUS,
    "The evidence rests on only {count:.0f} effective samples: neither its error nor the posterior can be "
    "trusted. " + _SAMPLE_MORE,
)
_SEARCH_CUT_SHORT = Finding(
    "search cut short",
    Gravity.SERIOUS,
    "The budget ended the search while new modes were still turning up: the evidence may be too low by more "
    "than its error. Raise max_simulations.",
)
_ROUGH = Finding(
    "rough likelihood",
    Gravity.CAUTION,
    "The likelihood has so many kinks or jumps that the search stalls on them, and a somewhat better fit may "
    "exist. Take the evidence as a lower bound. To raise it, set “replicates” in the study to 4 or more.",
)
_COARSE_STEP = Finding(
    "coarse time step",
    Gravity.SERIOUS,
    "Halving the finest time step still moves the log-likelihood by {nats:.1f} nats: the response is too "
    "sensitive for this evidence to be precise.",
)
_UNREFINED = replace(
    _COARSE_STEP,
    wording="The time step is too coarse and could not be refined, so the evidence may be off by any amount. "
    "Raise max_simulations.",
)


def about_levels(model: ModelClass, reason: str, settings: Settings, budget: Budget) -> Iterator[Finding]:
    yield from model.findings
    open_ended = reason == subset.LEVEL_CAP and settings.tolerance is None and not isinstance(model, Model)
    if reason not in subset.GOOD_ENDS and not open_ended:
        # The limit does not rest on where the levels end, and says for itself if it fell short.
        harmless = isinstance(model, Model) and settings.limit and settings.tolerance is None
        yield _notice_if(harmless, _EARLY_END.of(reason=reason))
    if budget.failures and reason != subset.EMULATED:
        rare = budget.failures < _MANY_FAILURES * budget.simulations
        yield _notice_if(rare, _BLOWN_UP.of(failed=budget.failures, count=budget.simulations))


def _notice_if(harmless: bool, finding: Finding) -> Finding:
    return replace(finding, gravity=Gravity.NOTICE) if harmless else finding


def about_plan(settings: Settings, planned: Settings) -> Iterator[Finding]:
    if settings.states_samples and planned.samples < settings.samples:
        yield _THINNED.of(planned=planned.samples, samples=settings.samples)


def about_estimates(estimates: Sequence[Estimate], settings: Settings) -> Iterator[Finding]:
    """Each concerns only the numbers of its own target. A comparison judges the robust draws for itself."""
    for estimate in {each.target.scope: each for each in reversed(estimates)}.values():
        findings = [*_about_search(estimate)]
        if estimate.target.scope != Scope.ROBUST:
            findings += _about_draws(estimate, settings.target_error)
        yield from (replace(each, scope=estimate.target.scope.value) for each in findings)


def _about_search(estimate: Estimate) -> Iterator[Finding]:
    if estimate.is_rough:
        yield _ROUGH
    elif estimate.doubts.modes > _GRAVE_DOUBT:
        yield _SEARCH_CUT_SHORT


def _about_draws(estimate: Estimate, target: float) -> Iterator[Finding]:
    error = math.hypot(estimate.sampling_error, estimate.doubts.tails)
    if estimate.effective_samples < _FEW_EFFECTIVE:
        yield _FEW_SAMPLES.of(count=estimate.effective_samples)
    elif estimate.ending == importance.TARGET_MET:
        if estimate.doubts.tails > _GRAVE_DOUBT:
            yield _UNCONVERGED.of(target=target, reason="earlier draws found mass that the last ones missed")
    elif error > min(max(_GRAVE_DOUBT, 2 * target), 10 * target):
        yield _UNCONVERGED.of(target=target, reason=estimate.ending)
    elif error > target:
        yield _SHORT_OF_TARGET.of(error=error, target=target, reason=estimate.ending)


def about_step(step_error: float) -> Iterator[Finding]:
    if step_error > COARSE:
        yield _COARSE_STEP.of(nats=step_error) if math.isfinite(step_error) else _UNREFINED
