"""The held-out events' part in the verdict."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from abcsubsim.findings import Finding, Gravity
from abcsubsim.inference.comparing.adequacy import about_prediction
from abcsubsim.inference.models.error_models import WhiteErrors
from abcsubsim.inference.robust.worth import worth_of_fit
from abcsubsim.prediction.validation import SCORED, validated
from abcsubsim.running.outcome import Outcome
from abcsubsim.store.scores import Score


def tested(outcome: Outcome, cores: int = 1) -> Outcome:
    """With the held-out events predicted, and with all that this shows among the comparison's findings."""
    if outcome.comparison is None or outcome.scores is not None or not outcome.held_out:
        return outcome
    untested = outcome.with_held_out_findings(())
    scored, before = validated(untested, cores), untested.require_comparison()
    findings = [each for each in scored.require_comparison().findings if each not in before.findings]
    for score in scored.scores or ():
        # That a model which has lost also predicts badly casts no doubt on the answer.
        gravity = Gravity.SERIOUS if score.model == before.best else Gravity.NOTICE
        failures = list(_failures(score, outcome.is_cyclic))
        if failures:  # They give the error themselves.
            findings = [each for each in findings if not _only_scores(each, score)]
        findings += [replace(each, gravity=gravity).after(f"{score.model}: ") for each in failures]
    return replace(untested, scores=scored.scores).with_held_out_findings(findings)


def _only_scores(finding: Finding, score: Score) -> bool:
    about = finding.kind, finding.figures.get("winner"), finding.figures.get("event")
    return about == (SCORED.kind, score.model, score.event.title)


def _failures(score: Score, cyclic: bool) -> Iterator[Finding]:
    event = score.event
    errors = WhiteErrors(event.values, [channel.scale for channel in event.channels])
    known = np.isfinite(score.coverages)
    counts = np.sum(~np.isnan(event.values), axis=0)[known]
    coverage = float(np.average(score.coverages[known], weights=counts)) if known.any() else np.nan
    with np.errstate(over="ignore", invalid="ignore"):
        worth = worth_of_fit(errors, score.response[None])
    return about_prediction(worth, coverage, event.title, cyclic)
