"""Predicting the events that were held out, and scoring each model on them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.errors import InputError, SimulatorError
from abcsubsim.findings import Finding, Gravity
from abcsubsim.inference.comparing.comparison import Comparison, ModelResult
from abcsubsim.inference.models.model import MAX_BATCH_VALUES
from abcsubsim.inference.simulation.protected.session import protection
from abcsubsim.inference.simulation.workers import Workers
from abcsubsim.prediction.borrowing import Lender
from abcsubsim.prediction.predictive import Ensemble, predictive_bands
from abcsubsim.prediction.stand_in import StandIn
from abcsubsim.running.outcome import Outcome
from abcsubsim.store.scores import Score
from abcsubsim.store.stored import StoredRun
from abcsubsim.study.events import Event, weight_name
from abcsubsim.study.joint import EventSimulator, event_simulator, simulate
from abcsubsim.study.prior_text import read_prior, weights_from_normal
from abcsubsim.study.sharing import unknowns_of

_MOST_DRAWS, _LEAST_DRAWS = 400, 80
_MOST_VALUES = 8_000_000
_NOTABLY_WORSE = 1.05

WORSE = Finding(
    "winner predicts worse",
    Gravity.SERIOUS,
    "{winner} comes first, but predicts {event} worse than {rival} does: it leaves {own:.3g} % of the "
    "measurements (RMS), against {other:.3g} %. Its lead may not carry over to other events.",
)
SCORED = Finding(
    "validated",
    Gravity.NOTICE,
    "On {event}, which was not fitted, {winner} leaves {percent:.3g} % of the measurements (RMS).",
)
_BORROWED = Finding(
    "borrowed values",
    Gravity.NOTICE,
    "For {event}, parameters that are per event take the values of {like}. Give it `like` to choose another.",
)
_UNLEARNT = Finding(
    "not learnt",
    Gravity.NOTICE,
    "No fitted event tells {names} for {event}, so the prediction there rests on the prior.",
)
_FAILED = Finding("validation failed", Gravity.SERIOUS, "{model} could not predict {event}: {reason}")


class ValidationRow(NamedTuple):
    """One channel of a score. The fields are the columns of validation.csv."""

    model: str
    event: str
    channel: str
    relative_error: float
    coverage: float
    rmse: float
    """The RMS residual, in the channel's unit. Like the relative error, it is infinite with no prediction."""
    band_width: float
    """The RMS half-width of the 95 % band over the RMS of the data. Any band covers, if it is wide enough."""
    interval_score: float
    """The band's mean width, and 40 times its mean miss, over the RMS of the data. The lower the better.

    No band can lower it by claiming more or less than is known: Gneiting and Raftery (2007), JASA 102, 359.
    """


def validation_rows(score: Score) -> Iterator[ValidationRow]:
    for column, channel in enumerate(score.event.channels):
        seen = ~np.isnan(score.event.values[:, column])
        series = (score.event.values, score.event.values - score.response, (score.high - score.low) / 2)
        with np.errstate(all="ignore"):
            size, rmse, half_width = (np.sqrt(np.mean(each[seen, column] ** 2)) for each in series)
            width = half_width / size
            values, low, high = (each[seen, column] for each in (score.event.values, score.low, score.high))
            interval = np.mean(high - low + 2 / 0.05 * np.abs(values - np.clip(values, low, high))) / size
        numbers = (
            score.relative_errors[column],
            score.coverages[column],
            np.fmin(rmse, np.inf),
            width,
            interval,
        )
        yield ValidationRow(score.model, score.event.title, channel.name, *map(float, numbers))


def validated(outcome: Outcome, cores: int = 1) -> Outcome:
    """With its scores, and with what they show among the comparison's findings."""
    if outcome.comparison is None or outcome.scores is not None or not outcome.held_out:
        return outcome
    scores, findings = [], []
    for model in outcome.comparison.models:
        stored = outcome.stored[model.name][0]
        for event in stored.held_out or ():
            score, notes = _score(stored, model, event, cores)
            scores.append(score)
            findings += notes
    findings += _about_the_winner(outcome.comparison, scores)
    distinct = {str(finding): finding for finding in findings}.values()
    comparison = replace(outcome.comparison, findings=(*outcome.comparison.findings, *distinct))
    return replace(outcome, comparison=comparison, scores=tuple(scores))


def _score(stored: StoredRun, model: ModelResult, event: Event, cores: int) -> tuple[Score, list[Finding]]:
    lender, rng = Lender(stored, event.like), np.random.default_rng(0)
    count = (
        _LEAST_DRAWS
        if not (stored.specification.is_quick or stored.needs_stand_in)
        else np.clip(_MOST_VALUES // event.values.size, _LEAST_DRAWS, _MOST_DRAWS)
    )
    samples = np.vstack([stored.run.best, rng.permutation(model.robust_samples)[:count]])
    draws, unlearnt = _draws(lender, event, samples, rng)
    findings = [_UNLEARNT.of(names=", ".join(unlearnt), event=event.title)] if unlearnt else []
    if stored.specification.per_event:
        findings.append(_BORROWED.of(event=event.title, like=event.like or ""))
    try:
        part = event_simulator(stored.specification, event, {}).at_step(stored.run.time_step)
        with protection(seconds=stored.run.settings.simulation_seconds):
            response, (low, high), doubts = _predicted(lender, part, draws, len(samples), rng, cores)
        findings += [each.after(f"{model.name}: ") for each in doubts]
    except (InputError, SimulatorError) as error:
        findings.append(_FAILED.of(model=model.name, event=event.title, reason=str(error)))
        response, low, high = np.full((3, *event.values.shape), np.nan)
    seen, scales = ~np.isnan(event.values), np.array([channel.scale for channel in event.channels])
    with np.errstate(all="ignore"):
        left = np.fmin(np.where(seen, (event.values - response) ** 2, 0).sum(axis=0), np.inf)
        whole = np.nansum(event.values**2, axis=0)
        within = ((low <= event.values) & (event.values <= high)).sum(axis=0) / seen.sum(axis=0)
        score = Score(
            model=model.name,
            event=event,
            response=response,
            low=low,
            high=high,
            relative_errors=np.sqrt(left / whole),
            relative_error=float(np.sqrt(np.sum(left / scales**2) / np.sum(whole / scales**2))),
            coverages=np.where(np.isnan(low).all(axis=0), np.nan, within),
        )
    return score, findings


def _draws(
    lender: Lender, event: Event, samples: Floats, rng: np.random.Generator
) -> tuple[dict[str, Floats], list[str]]:
    """By the event's own names; and those that come from the prior, whose median goes with the best fit."""
    stored, names = lender.stored, lender.names_for(event)
    priors = {own: unknown.prior for own, unknown in unknowns_of(event).items() if own not in names}
    for own in [own for own in names if stored.specification.is_initial_state(own)]:
        priors[own] = read_prior(stored.specification.priors[names.pop(own)])
    draws = {own: samples[:, stored.run.names.index(name)] for own, name in names.items()}
    for own, prior in priors.items():
        draws[own] = prior.from_normal(np.append(0.0, rng.standard_normal(len(samples) - 1)))
    if weights := [own for own in map(weight_name, event.excitation.loading.supports or ()) if own in priors]:
        mixtures = weights_from_normal(rng.standard_normal((len(samples), len(weights))))
        mixtures[0] = 1 / len(weights)
        draws |= dict(zip(weights, mixtures.T, strict=True))
    return draws, list(priors)


def _predicted(
    lender: Lender,
    part: EventSimulator,
    draws: dict[str, Floats],
    count: int,
    rng: np.random.Generator,
    cores: int,
) -> tuple[Floats, Floats, Sequence[Finding]]:
    """The readings of the first draw; and the edges of the others' band, where a value was measured."""
    names, samples = list(draws), np.column_stack([np.empty((count, 0)), *draws.values()])
    event, seen = part.event, ~np.isnan(part.event.values.T)

    respond, stand_in = partial(simulate, part, names), None
    if lender.stored.needs_stand_in:
        with Workers(cores, False, 100 if part.batched else 1, frugal=True) as workers:
            stand_in = StandIn.fitted(samples[1:], partial(workers.map, respond))

    def readings(rows: Floats) -> dict[int, Floats]:
        batch = (stand_in or respond)(rows)
        return {column: batch[:, where, column] for column, where in enumerate(seen)}

    def error_sd(column: int, size: Floats) -> Floats:
        dt = float(np.median(np.diff(event.times[seen[column]])))
        return lender.error_sd(event.channels[column], size, dt)

    size = max(MAX_BATCH_VALUES // part.size, 1) if (part.batched or stand_in) and names else 1
    ensemble = Ensemble(samples[1:], readings, error_sd, rng=rng, batch_size=size)
    edges = np.full((2, *event.values.shape), np.nan)
    for column, band in predictive_bands([ensemble]).items():
        edges[:, seen[column], column] = band.low_with_error, band.high_with_error
    return np.array(respond(samples[:1])[0]), edges, stand_in.findings if stand_in else ()


def _about_the_winner(comparison: Comparison, scores: Sequence[Score]) -> Iterator[Finding]:
    for own in (score for score in scores if score.model == comparison.best):
        rivals = [score for score in scores if score.event.title == own.event.title]
        best = min(rivals, key=lambda score: score.relative_error)
        common = {"winner": own.model, "event": own.event.title}
        if own.relative_error > _NOTABLY_WORSE * best.relative_error:
            yield WORSE.of(
                **common, rival=best.model, own=100 * own.relative_error, other=100 * best.relative_error
            )
        elif math.isfinite(own.relative_error):
            yield SCORED.of(**common, percent=100 * own.relative_error)
