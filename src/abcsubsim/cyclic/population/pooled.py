"""The specimens' results as those of one study, whose events they are and whose draws are new specimens.

So the verdict, the predictions and the exports of a population are those of any study. A law's evidence is
the product of its specimens', which gives it no credit for parameters that agree between them.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.cyclic.population.spread import Population
from abcsubsim.findings import Finding, Gravity
from abcsubsim.inference.comparing.adequacy import about_cyclic_fit, about_events, pooled_error
from abcsubsim.inference.comparing.comparison import ModelResult
from abcsubsim.inference.comparing.doubts import merged
from abcsubsim.inference.numerics.weights import normalised
from abcsubsim.inference.robust.reweighting import RobustPosterior
from abcsubsim.running.outcome import Outcome
from abcsubsim.store.stored import FittedEvent, StoredRun
from abcsubsim.study.events import Event
from abcsubsim.study.joint import event_simulator, simulate
from abcsubsim.study.loading import most_alike

_FEW_SPECIMENS = 5

_FEW = Finding(
    "few specimens",
    Gravity.CAUTION,
    "{count} specimens say little of the scatter: its intervals are wide, and rest partly on the prior. So "
    "the exported draws scatter far more than the specimens did. Test six or more before you use those, or "
    "quote a coefficient of variation.",
)


@dataclass(frozen=True, kw_only=True)
class PooledResult(ModelResult):
    median_errors: tuple[float, ...]
    """The relative error of the median specimen on each test. `relative_error` is of each one's own fit."""

    @property
    def quoted_findings(self) -> tuple[Finding, ...]:
        """They were weighed with each specimen's own posterior."""
        return self.findings


def pooled_outcome(
    specimens: Mapping[str, Outcome], populations: Mapping[str, Population], held_out: Sequence[Event]
) -> Outcome:
    comparisons = {name: each.require_comparison() for name, each in specimens.items()}
    stored = {
        law: _pooled_run(
            {name: each.stored[law][0] for name, each in specimens.items()}, own.typical(), held_out
        )
        for law, own in populations.items()
    }
    models = [
        _pooled_result({name: each[law] for name, each in comparisons.items()}, stored[law], own)
        for law, own in populations.items()
    ]
    chances = normalised(np.array([each.robust_log_evidence for each in models])).tolist()
    runs, titles = [each.run for each in stored.values()], tuple(specimens)
    findings = (
        *about_cyclic_fit(runs),
        *about_events(runs, titles, cyclic=True),
        *[_FEW.of(count=len(titles))] * (len(titles) <= _FEW_SPECIMENS),
    )
    comparison = replace(
        comparisons[titles[0]],
        models=tuple(
            replace(each, robust_probability=own) for each, own in zip(models, chances, strict=True)
        ),
        event_titles=titles,
        findings=findings,
    )
    return Outcome(
        study=f"a population of {len(titles)} specimens",
        stored={law: (each,) for law, each in stored.items()},
        failures={},
        comparison=comparison,
        observations=next(iter(stored.values())).observations,
    )


def _pooled_run(runs: Mapping[str, StoredRun], typical: Floats, held_out: Sequence[Event]) -> StoredRun:
    """Each event keeps its own specimen's fit, whose residuals are the law's own error."""
    first, *others = (
        FittedEvent(observations=replace(each.observations, name=name, notices=()), fit=each.fit)
        for name, each in runs.items()
    )
    own, worths = next(iter(runs.values())), [each.run.worth for each in runs.values() if each.run.worth]
    worth = replace(
        worths[0],
        events=tuple(worths),
        log_likelihood=sum(each.log_likelihood for each in worths),
        residual_count=sum(each.residual_count for each in worths),
        white=all(each.white for each in worths),
    )
    count, events = (
        sum(each.run.data_count for each in runs.values()),
        [each.observations for each in (first, *others)],
    )
    return replace(
        own,
        run=replace(own.run, best=typical, worth=worth, data_count=count),
        observations=first.observations,
        further=tuple(others),
        held_out=tuple(replace(each, like=most_alike(each.ground, events)) for each in held_out) or None,
    )


def _pooled_result(
    results: Mapping[str, ModelResult], stored: StoredRun, population: Population
) -> PooledResult:
    first, draws = next(iter(results.values())), population.new_specimens(np.random.default_rng(0))
    values, errors = zip(*(each.quoted_evidence for each in results.values()), strict=True)
    pooled = replace(
        first,
        runs=(stored.run,),
        samples=draws,
        robust_posterior=RobustPosterior(
            draws, np.empty(0), draws.mean(axis=0), draws.std(axis=0), len(draws)
        ),
        robust_log_evidence=sum(values),
        robust_log_evidence_se=math.hypot(*errors),
        shared_se=math.hypot(*(each.shared_se for each in results.values())),
        effective_count=sum(each.effective_count for each in results.values()),
        relative_error=pooled_error(stored.run.worth),
        findings=tuple(merged(_warnings(results))),
    )
    own = {each.name: getattr(pooled, each.name) for each in fields(pooled)}
    return PooledResult(**own, median_errors=tuple(_error(stored, each) for each in stored.events))


def _error(stored: StoredRun, event: Event) -> float:
    forces = simulate(event_simulator(stored.specification, event), stored.run.names, stored.run.best[None])
    return float(np.linalg.norm(forces[0] - event.values) / np.linalg.norm(event.values))


def _warnings(results: Mapping[str, ModelResult]) -> Iterator[tuple[str, Finding]]:
    for name, result in results.items():
        yield from ((name, each) for each in result.quoted_findings if each.is_warning)
