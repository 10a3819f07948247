"""From a finished study and a new record to a Prediction."""

import math
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import BinaryIO

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.errors import InputError
from abcsubsim.inference.comparing.comparison import ModelResult
from abcsubsim.inference.simulation.protected.session import protection
from abcsubsim.prediction.extrapolation import BEYOND, beyond_the_fit
from abcsubsim.prediction.mixture import Part, forecast_of
from abcsubsim.prediction.predictive import Ensemble
from abcsubsim.prediction.results import ANY_STORY, RESIDUAL, Prediction
from abcsubsim.prediction.shaker import Shaker, checked_shaker
from abcsubsim.records import Record
from abcsubsim.running.outcome import Outcome
from abcsubsim.running.progress import Progress
from abcsubsim.store.stored import StoredRun
from abcsubsim.study.document.source import nearest
from abcsubsim.study.events import DISPLACEMENT, OTHER_INPUT, Channel, Event
from abcsubsim.study.loading import most_alike
from abcsubsim.study.reading.excitations import in_unit
from abcsubsim.study.simulators import PROGRAM_LAW

AVERAGE = "model average"


def predict(
    outcome: Outcome,
    ground: Record | Sequence[Record],
    *,
    progress: Progress,
    drift_limit: float | None = None,
    draws: int = 1000,
    seed: int = 1,
    cores: int = 1,
    scratch: Path | None = None,
    like: str | None = None,
    settled_samples: int = 0,
) -> Prediction:
    """The structure is at rest as `ground` starts: one record, or one for each support.

    The supports are in the order in which the fitted events first name them, whichever event is followed.
    `like` names the fitted event whose values are taken where they are per event; by default, the one nearest
    in its peak. Responses wait in nameless files in `scratch`. The mean drift over the last
    `settled_samples` is the residual one.
    """
    comparison = outcome.require_comparison()
    if any(math.isnan(model.weight) for model in comparison.models):
        raise InputError(
            f"the models of {outcome.study} have no probabilities. See its warnings, and run it again."
        )
    draws = min(draws, *(len(model.robust_samples) for model in comparison.models))
    records = [ground] if isinstance(ground, Record) else list(ground)
    event = event_to_follow(outcome, like, records)
    supports = _supports_in_order(outcome, event)
    ground, motions = records[0], _motions(records, supports, event)
    parts, forecasts = [], []
    failures = (f"{name} failed: {why}" for name, why in outcome.failures.items())
    warnings = [*failures, *comparison.verdict.warnings, *_about_the_input(outcome, event, records, supports)]
    with ExitStack() as files, protection(seconds=comparison.models[0].runs[0].settings.simulation_seconds):
        for model in comparison.models:
            stored, say = outcome.stored[model.name][0], partial(progress.say, model.name)
            rng = np.random.default_rng([seed, *model.name.encode()])
            samples = rng.permutation(model.robust_samples)[:draws]
            shaker, settled = checked_shaker(stored, samples, motions, ground.dt, cores, event.title)
            file = files.enter_context(tempfile.TemporaryFile(dir=scratch))
            ensemble, peaks = _shake(shaker, samples, file, rng, say, settled_samples)
            part = Part(ensemble, peaks, effective_draws=1 / (1 / draws + 1 / _posterior_size(model)))
            parts.append(replace(part, weight=model.weight, log_weight_se=model.quoted_evidence[1]))
            alone = forecast_of(model.name, [part], drift_limit)
            forecasts.append(replace(alone, probability=model.weight, time_step=shaker.time_step))
            warnings += [f"{model.name}: {doubt}" for doubt in _doubts(stored, part, settled)]
            warnings += [
                f"{model.name}: {each}" for each in (shaker.stand_in.findings if shaker.stand_in else ())
            ]
            progress.advance()
        average = forecast_of(AVERAGE, [part for part in parts if part.weight > 0], drift_limit)
    best = outcome.stored[comparison.best][0]
    units = best.specification.specimen if event.excitation.loading.quantity == DISPLACEMENT else None
    if units:
        forces = next(iter(average.bands.values())).median
        warnings += map(str, beyond_the_fit(best, ground.values[1:], forces, "The path"))
    return Prediction(
        path=ground.values[1:] if units else None,
        units=units,
        study=outcome.study,
        label=outcome.label,
        record=_described(records, supports),
        times=ground.times[1:],
        draws=draws,
        drift_limit=drift_limit,
        average=average,
        models=tuple(forecasts),
        warnings=tuple(warnings),
        heights=next(iter(outcome.stored.values()))[0].specification.heights,
    )


def event_to_follow(outcome: Outcome, like: str | None, records: Sequence[Record] = ()) -> Event:
    """Among the fitted events that these records could drive."""
    events = {event.title: event for event in outcome.events}
    if like is not None and like not in events:
        raise InputError(f"{like!r} is not a fitted event. {nearest(like, events)}.")
    driven = [each for each in ([events[like]] if like else events.values()) if len(each.ground)]
    if not driven:
        raise InputError(
            f"{like or outcome.study} has no excitation, so there is nothing for a record to replace."
        )
    usual = driven[0].excitation.loading
    if usual.quantity != OTHER_INPUT:
        quantity = (records[0].quantity if records else None) or usual.quantity
    elif units := [record.unit for record in records if record.unit != usual.unit]:
        raise InputError(
            f"the record is {in_unit(units[0])}, but the simulator was fitted to an input "
            f"{in_unit(usual.unit)}. Give a record like that; --units states a unit that its file does not."
        )
    else:
        quantity = OTHER_INPUT
    alike = [each for each in driven if each.excitation.loading.quantity == quantity]
    if not alike:
        raise InputError(f"the record holds {quantity}, which drove no fitted event. Give another record.")
    if quantity == DISPLACEMENT and not alike[0].channels[0].unit and any(each.unit for each in records):
        raise InputError(
            f"{outcome.study} is in its files' own units, and this record is in SI. Give one in those units, "
            "whose `unit` is empty."
        )
    mixed = [each for each in alike if len(each.excitation.loading.supports or ()) == len(records)]
    return events[most_alike(_columns(records).mean(axis=1), mixed or alike)] if records else alike[0]


def _supports_in_order(outcome: Outcome, event: Event) -> list[str]:
    named = dict.fromkeys(name for each in outcome.events for name in each.excitation.loading.supports or ())
    return [name for name in named if name in (event.excitation.loading.supports or ())]


def _motions(records: Sequence[Record], supports: Sequence[str], event: Event) -> Floats:
    """The records are in the order of `supports`, and the columns in the event's own."""
    if len(records) == 1:
        return records[0].values
    if len(records) != len(supports):
        cure = (
            f"or one for each support, in the order {', '.join(supports)}" if supports else "as its fit had"
        )
        raise InputError(f"{len(records)} records were given. Give one, {cure}.")
    return _columns([records[supports.index(name)] for name in event.excitation.loading.supports or ()])


def _columns(records: Sequence[Record]) -> Floats:
    first = records[0]
    for record in records:
        if len(record.values) != len(first.values) or not math.isclose(record.dt, first.dt, rel_tol=1e-6):
            raise InputError(
                f"the supports' records differ: {len(first.values):,} samples at {first.dt:g} s, and "
                f"{len(record.values):,} at {record.dt:g} s. Give them one step, and a --duration."
            )
    return np.column_stack([record.values for record in records])


def _described(records: Sequence[Record], supports: Sequence[str]) -> str:
    if len(records) == 1:
        return records[0].description
    return "; ".join(
        f"support {name} takes {record.description or f'record {number}'}"
        for number, (name, record) in enumerate(zip(supports, records, strict=True), 1)
    )


def _about_the_input(
    outcome: Outcome, event: Event, records: Sequence[Record], supports: Sequence[str]
) -> Iterator[str]:
    yield from dict.fromkeys(notice for record in records for notice in record.notices)
    if supports and len(records) == 1:
        yield f"All supports move alike here. To part them, give a record for each: {', '.join(supports)}."
    if any(runs[0].specification.per_event for runs in outcome.stored.values()):
        yield f"Parameters that are per event take the values of {event.title}. --like chooses another."


def _posterior_size(model: ModelResult) -> float:
    """How many independent draws the stored posterior is worth."""
    if model.robust_posterior:
        return min(len(model.robust_samples), model.robust_posterior.effective_samples)
    in_the_limit = [run.limit.effective_samples for run in model.runs if run.limit is not None]
    return min(len(model.robust_samples), sum(in_the_limit) or sum(run.settings.seeds for run in model.runs))


def _shake(
    shaker: Shaker,
    samples: Floats,
    scratch: BinaryIO,
    rng: np.random.Generator,
    say: Callable[[str], None],
    settled: int,
) -> tuple[Ensemble[Channel], dict[int, Floats]]:
    """The responses, and each story's peak drifts."""
    batches: list[Floats] = []
    residuals: list[Floats] = []
    size = min(shaker.batch_size, max(len(samples) // 4, shaker.cores))

    def simulate(rows: Floats) -> dict[Channel, Floats]:
        start, (responses, peaks) = size * len(batches), shaker.shake(rows)
        batches.append(np.nan_to_num(peaks, nan=np.inf))
        if settled:
            drifts = responses[:, -settled:, shaker.drift_columns].mean(axis=1)
            residuals.append(np.nan_to_num(np.abs(drifts).max(axis=1), nan=np.inf))
        if 4 * (done := start + len(rows)) // len(samples) > 4 * start // len(samples):
            say(f"{done:,} of {len(samples):,} draws")
        return dict(zip(shaker.outputs, np.moveaxis(responses, 2, 0), strict=True))

    error_sd = partial(shaker.lender.error_sd, dt=shaker.dt)
    ensemble = Ensemble(samples, simulate, error_sd, rng=rng, batch_size=size, scratch=scratch)
    peaks = np.concatenate(batches)
    by_story = dict(zip(shaker.stories, peaks.T, strict=True)) | (
        {RESIDUAL: np.concatenate(residuals)} if settled else {}
    )
    return ensemble, {ANY_STORY: peaks.max(axis=1), **by_story} if by_story else {}


def _doubts(stored: StoredRun, part: Part, settled: bool) -> Iterator[str]:
    ensemble, peaks = part.ensemble, part.peaks
    if ensemble.blown_up:
        yield (
            f"{ensemble.blown_up:,} of {ensemble.draws:,} draws blew up under this record. They count as "
            "exceeding any drift limit, and the bands leave them out."
        )
    if not settled:
        yield "The response to this record still changes when the time step is halved, so it is not exact."
    if stored.run.limit is None:
        yield "The run has no ε → 0 posterior. The draws are its last level's, which makes the bands wider."
    if not stored.specification.is_quick:
        yield _about_user_simulator(stored, peaks)
    elif peaks and (loops := [fit.loop_drifts for _, fit in stored.fits if fit.loop_drifts is not None]):
        yield from _extrapolation(peaks, np.abs(np.concatenate(loops)).max(axis=0))


def _extrapolation(peaks: dict[int, Floats], reached: Floats) -> Iterator[str]:
    """About the lowest story that is driven well past the drift that it reached in the data."""
    for story, seen in enumerate(reached, start=1):
        if BEYOND * seen < (predicted := np.median(peaks[story])) < math.inf:
            yield (
                f"The predicted peak drift of story {story}, {predicted:.3g} m, goes beyond the {seen:.3g} m "
                "reached in the data. The story law is untested there, and the bands do not allow for that."
            )
            return


def _about_user_simulator(stored: StoredRun, peaks: dict[int, Floats]) -> str:
    stories = ", ".join(str(story) for story in peaks if story != ANY_STORY)
    reach = (
        f"Its peak drift covers only its drift channels (story {stories})."
        if stories
        else "It has no drift channel, so neither it nor the model average has a peak drift."
    )
    kind = "a program" if stored.law == PROGRAM_LAW else "a Python simulator"
    return f"The time step of {kind} cannot be checked for this record. {reach}"
