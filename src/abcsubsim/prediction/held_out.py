"""The held-out events' part in the verdict."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from abcsubsim.findings import Finding, Gravity
from abcsubsim.inference.comparing.adequacy import about_prediction
from abcsubsim.inference.models.error_models import WhiteErrors
from abcsubsim.inference.robust.worth import worth_of_fit
from abcsubsim.prediction.extrapolation import beyond_the_fit
from abcsubsim.prediction.validation import SCORED, ValidationRow, validated, validation_rows
from abcsubsim.running.outcome import Outcome
from abcsubsim.store.scores import Score
from abcsubsim.store.stored import StoredRun
from abcsubsim.study.specimens import measured_path

# An exact band of Gaussian errors holds 95 %, and its half-width is twice their RMS.
_LEAST_COVERAGE, _WIDEST = 0.8, 4.0
# Of the data's RMS. A band that is needlessly wide, but within this, still tells something.
_USELESS_WIDTH = 0.5

_NARROW_BAND = Finding(
    "narrow band",
    Gravity.CAUTION,
    "The prediction of {event} failed to stay in its 95 % band, which holds {held:.0f} % of the "
    "measurements. It is off by {error:.3g} % (RMS), so allow for more error than the bands show.",
)
_WIDE_BAND = Finding(
    "wide band",
    Gravity.CAUTION,
    "Its 95 % band for {event} is ± {width:,.0f} % of the measurements, though it is off by only "
    "{error:.2g} %. That so wide a band holds them says little.",
)


def tested(outcome: Outcome, cores: int = 1) -> Outcome:
    """With the held-out events predicted, and with all that this shows among the comparison's findings."""
    if outcome.comparison is None or outcome.scores is not None or not outcome.held_out:
        return outcome
    untested = outcome.with_held_out_findings(())
    scored, before = validated(untested, cores), untested.require_comparison()
    findings = [each for each in scored.require_comparison().findings if each not in before.findings]
    for score in scored.scores or ():
        failures, wins = list(_failures(score, outcome.is_cyclic)), score.model == before.best
        if failures:  # They give the error themselves.
            findings = [each for each in findings if not _only_scores(each, score)]
        # That a model which has lost also predicts badly casts no doubt on the answer.
        doubts = [replace(each, gravity=Gravity.SERIOUS if wins else Gravity.NOTICE) for each in failures]
        if wins:
            doubts += [] if failures else _about_the_band(score)
            doubts += _about_the_reach(score, outcome.stored[score.model][0])
        findings += [each.after(f"{score.model}: ") for each in doubts]
    return replace(untested, scores=scored.scores).with_held_out_findings(findings)


def _about_the_band(score: Score) -> Iterator[Finding]:
    rows = [row for row in validation_rows(score) if math.isfinite(row.coverage)]

    def about(row: ValidationRow, finding: Finding) -> Finding:
        event = row.event + f" ({row.channel})" * (len(score.event.channels) > 1)
        return finding.of(
            event=event, held=100 * row.coverage, width=100 * row.band_width, error=100 * row.relative_error
        )

    if narrow := [row for row in rows if row.coverage < _LEAST_COVERAGE]:
        yield about(min(narrow, key=lambda row: row.coverage), _NARROW_BAND)
    if wide := [row for row in rows if row.band_width > _WIDEST * row.relative_error]:
        widest = max(wide, key=lambda row: row.band_width)
        is_useless = widest.band_width > _USELESS_WIDTH
        yield about(widest, _WIDE_BAND if is_useless else replace(_WIDE_BAND, gravity=Gravity.NOTICE))


def _about_the_reach(score: Score, stored: StoredRun) -> Iterator[Finding]:
    if stored.specification.specimen:
        yield from beyond_the_fit(stored, measured_path(score.event), score.response[:, 0], score.event.title)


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
