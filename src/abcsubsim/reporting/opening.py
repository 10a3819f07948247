"""The one answer with which the terminal and the report both open."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from abcsubsim.findings import Finding, Gravity
from abcsubsim.inference.comparing import pooling, robust
from abcsubsim.inference.comparing.comparison import Comparison, ModelResult
from abcsubsim.prediction.validation import SCORED
from abcsubsim.reporting.markup.formatting import listed, percent_text
from abcsubsim.reporting.ranking import ranking
from abcsubsim.reporting.verdict import is_decided, verdict

ASIDES = "Doubts about columns that the answer does not use"
# The warnings on a model less probable than this do not decide what to do next.
_CONTENDER, _OUT_OF_THE_RUNNING = 0.01, 1e-6
_STRAINED = ("prior bound", "prior tail")
_FAR_BEHIND = Finding(
    "priors far behind",
    Gravity.CAUTION,
    "Some models that are far behind press against the ends of their priors, and would gain from wider ones: "
    "{models}.",
)


@dataclass(frozen=True, kw_only=True)
class Opening:
    headline: str
    backing: str
    fit: str
    worth: str
    next_step: str
    warnings: list[str]
    """Each once, the gravest first."""
    notices: list[str]
    asides: list[str]
    """Doubts about columns that the answer does not quote."""


def opening(comparison: Comparison) -> Opening:
    standings = ranking(comparison)
    models = [comparison[standing.name] for standing in standings]
    headline, backing = verdict(standings)
    findings = list(comparison.findings)
    if comparison.poor_fit:
        causes = [each for each in findings if each.kind == robust.CAUSE]
        headline = " ".join(map(str, [comparison.poor_fit, *causes]))
        backing = "A ranking of models that do not fit means little, so none is put forward."
        findings = [each for each in findings if each not in (comparison.poor_fit, *causes)]
    elif mimicked := next((each for each in findings if each.kind == robust.MIMICKED.kind), None):
        headline = str(mimicked)
        findings.remove(mimicked)
    named = [
        *(("", each) for each in findings),
        *((one.name, each) for one in models for each in one.quoted_findings if not _is_far(one, each)),
        *(("", each) for each in _bounds_far_behind(models)),
    ]
    merged = _merged(pair for pair in named if not _is_aside(pair[1]))
    return Opening(
        headline=headline,
        backing=backing,
        fit="" if comparison.poor_fit else _fit(models[0]),
        worth=_worth(comparison),
        next_step=_next_step(comparison, models, is_decided(standings)),
        warnings=[str(each) for each in merged if each.is_warning],
        notices=[str(each) for each in merged if not each.is_warning],
        asides=[str(each) for each in _merged(pair for pair in named if _is_aside(pair[1]))],
    )


def _is_aside(finding: Finding) -> bool:
    unquoted = robust.PLAIN_ONLY in finding.lead or finding.kind in pooling.KINDS_AT_A_TOLERANCE
    return unquoted and not finding.is_warning


def _is_far(model: ModelResult, finding: Finding) -> bool:
    return finding.kind in _STRAINED and finding.is_warning and model.weight < _OUT_OF_THE_RUNNING


def _bounds_far_behind(models: list[ModelResult]) -> Iterator[Finding]:
    """A model that does not suit the data strains many of its priors, and one sentence does for them all."""
    strained = {
        model.name: [str(each.figures["name"]) for each in model.quoted_findings if _is_far(model, each)]
        for model in models
    }
    if parts := [f"{name} ({listed(list(dict.fromkeys(own)))})" for name, own in strained.items() if own]:
        yield _FAR_BEHIND.of(models=listed(parts))


def _merged(findings: Iterable[tuple[str, Finding]]) -> list[Finding]:
    """A finding that several models share is given once, with the figures of the best of them."""
    alike: dict[tuple[str, ...], list[tuple[str, Finding]]] = {}
    for name, finding in findings:
        # Residuals are correlated at whichever lag shows it first.
        identity = (finding.kind,) if "lag" in finding.figures else finding.identity
        alike.setdefault(identity, []).append((name, finding))
    return sorted(map(_as_one, alike.values()), key=lambda finding: -finding.gravity)


def _as_one(alike: list[tuple[str, Finding]]) -> Finding:
    (name, first), *rest = alike
    same = [other for other, each in alike if other and str(each) == str(first)]
    others = dict.fromkeys(other or each.lead.removesuffix(": ") for other, each in rest if other not in same)
    if others := {other: None for other in others if other and other != name}:
        first = replace(
            first,
            wording=first.wording + " Likewise {_others}.",
            figures={**first.figures, "_others": listed(list(others))},
        )
    return first.after(f"{listed(list(dict.fromkeys(same)))}: ") if name else first


def _fit(best: ModelResult) -> str:
    if not math.isfinite(best.relative_error):
        return ""
    left = percent_text(best.relative_error)
    sentence = f"The best fit of {best.name} leaves a residual of {left} of the measurements (RMS)"
    if (worth := robust.best_worth(best.runs)) and worth.events:
        sentence += (
            f": {listed([percent_text(each.relative_error) for each in worth.events])}, event by event"
        )
    return f"{sentence}."


def _worth(comparison: Comparison) -> str:
    runs, count = (
        [run for model in comparison.models for run in model.runs],
        comparison.models[0].effective_count,
    )
    if (best := robust.best_worth(runs)) is None or math.isnan(count):
        return ""
    total = runs[0].data_count
    if count < total:
        worth = f"The errors are not independent: {total:,} samples count as {count:,.0f}."
    elif not best.white:
        worth = f"The residuals are not white, but what they hold does not sway the fit: all {total:,} count."
    else:
        worth = f"The residuals agree with the error model, so all {total:,} samples count."
    return worth + " That rests on the residuals alone." * (best.shaking_count is None)


def _next_step(comparison: Comparison, models: list[ModelResult], decided: bool) -> str:
    best = models[0]
    if any(each.kind == robust.CAUSE for each in comparison.findings):
        return "Check the data for the fault that is named. If they have it, put it right and run again."
    if comparison.poor_fit:
        return "Look for an input that is missing or a prior that is too narrow, or try a richer model."
    if any(each.kind in (robust.UNDAMPED.kind, robust.MIMICKED.kind) for each in comparison.findings):
        return "Give each model's damping a prior, and run again."
    contenders = [model for model in models if not model.weight < _CONTENDER]
    doubts = [*comparison.findings, *(each for model in contenders for each in model.quoted_findings)]
    if any(each.gravity >= Gravity.SERIOUS for each in doubts):
        return "Deal with the gravest warnings below before you quote this."
    if strained := [
        str(each.figures["name"])
        for each in best.quoted_findings
        if each.kind in _STRAINED and each.is_warning
    ]:
        return f"Widen the prior of {listed(strained)} in {best.name}, unless it is physical, and run again."
    if len(models) == 1:
        return "Add a rival model."
    if decided and any(each.kind == SCORED.kind for each in comparison.findings):
        return f"Quote {best.name}, with its errors on the events that were held out."
    if decided:
        return f"Test {best.name} on measurements that it was not fitted to."
    return "Keep the leading models, as `abcsubsim predict` does, or find data on which they differ more."
