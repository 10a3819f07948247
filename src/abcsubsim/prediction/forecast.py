"""From a finished study and a new record to a Prediction."""

import math
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.errors import InputError
from abcsubsim.inference.comparing.comparison import ModelResult
from abcsubsim.prediction.ensemble import Ensemble, run_ensemble
from abcsubsim.prediction.mixture import Part, bands, peak_drifts
from abcsubsim.prediction.results import ANY_STORY, Forecast, Prediction
from abcsubsim.prediction.shaker import checked_shaker
from abcsubsim.records import Record
from abcsubsim.running.progress import Progress
from abcsubsim.store.outcome import Outcome
from abcsubsim.store.stored import StoredRun
from abcsubsim.study.simulators import USER_LAW

AVERAGE = "model average"
_EXTRAPOLATION = 1.25
"""A predicted peak drift this many times the largest in the data earns a warning."""


def predict(
    outcome: Outcome,
    ground: Record,
    *,
    progress: Progress,
    drift_limit: float | None = None,
    draws: int = 1000,
    seed: int = 1,
    cores: int = 1,
    scratch: Path | None = None,
) -> Prediction:
    """The building is at rest as `ground` starts. Responses wait in nameless files in `scratch`."""
    comparison = outcome.require_comparison()
    if any(math.isnan(model.weight) for model in comparison.models):
        raise InputError(
            f"the models of {outcome.study} have no probabilities. See its warnings, and run it again."
        )
    draws = min(draws, *(len(model.robust_samples) for model in comparison.models))
    times = ground.times[1:]
    parts, forecasts, warnings = [], [], [*outcome.warnings(), *ground.notices]
    with ExitStack() as files:
        for model in comparison.models:
            stored, say = outcome.stored[model.name][0], partial(progress.say, model.name)
            rng = np.random.default_rng([seed, *model.name.encode()])
            samples = rng.permutation(model.robust_samples)[:draws]
            shaker, settled = checked_shaker(stored, samples, ground.values, ground.dt, cores)
            file = files.enter_context(tempfile.TemporaryFile(dir=scratch))
            ensemble = run_ensemble(shaker, samples, _posterior_size(model), file, rng, say)
            parts.append(Part(ensemble, model.weight, model.quoted_evidence[1]))
            alone = _forecast(model.name, [Part(ensemble)], len(times), drift_limit)
            forecasts.append(replace(alone, probability=model.weight, time_step=shaker.time_step))
            warnings += [f"{model.name}: {doubt}" for doubt in _doubts(stored, ensemble, settled)]
            progress.advance()
        average = _forecast(AVERAGE, [part for part in parts if part.weight > 0], len(times), drift_limit)
    return Prediction(
        study=outcome.study,
        label=outcome.label,
        record=ground.description,
        times=times,
        draws=draws,
        drift_limit=drift_limit,
        average=average,
        models=tuple(forecasts),
        warnings=tuple(warnings),
    )


def _posterior_size(model: ModelResult) -> float:
    """How many independent draws the stored posterior is worth."""
    if model.robust_posterior:
        return min(len(model.robust_samples), model.robust_posterior.effective_samples)
    in_the_limit = [run.limit.effective_samples for run in model.runs if run.limit is not None]
    return min(len(model.robust_samples), sum(in_the_limit) or sum(run.settings.seeds for run in model.runs))


def _forecast(name: str, parts: Sequence[Part], times: int, drift_limit: float | None) -> Forecast:
    return Forecast(
        name=name,
        probability=1.0,
        bands=bands(parts, times),
        peaks=peak_drifts(parts, drift_limit),
        blown_up=sum(part.weight * part.ensemble.blown_up / part.ensemble.draws for part in parts),
        time_step=math.nan,
    )


def _doubts(stored: StoredRun, ensemble: Ensemble, settled: bool) -> Iterator[str]:
    if ensemble.blown_up:
        yield (
            f"{ensemble.blown_up:,} of {ensemble.draws:,} draws blew up under this record. They count as "
            "exceeding any drift limit, and the bands leave them out."
        )
    if not settled:
        yield "The response to this record still changes when the time step is halved, so it is not exact."
    if stored.run.limit is None:
        yield "The run has no ε → 0 posterior. The draws are its last level's, which makes the bands wider."
    if stored.law == USER_LAW:
        yield _about_user_simulator(ensemble)
    elif stored.fit.loop_drifts is not None:
        yield from _extrapolation(ensemble, np.abs(stored.fit.loop_drifts).max(axis=0))


def _extrapolation(ensemble: Ensemble, reached: Floats) -> Iterator[str]:
    """About the lowest story that is driven well past the drift that it reached in the data."""
    for story, seen in enumerate(reached, start=1):
        if _EXTRAPOLATION * seen < (predicted := np.median(ensemble.peaks[story])) < math.inf:
            yield (
                f"The predicted peak drift of story {story}, {predicted:.3g} m, goes beyond the {seen:.3g} m "
                "reached in the data. The story law is untested there, and the bands do not allow for that."
            )
            return


def _about_user_simulator(ensemble: Ensemble) -> str:
    stories = ", ".join(str(story) for story in ensemble.peaks if story != ANY_STORY)
    peaks = (
        f"Its peak drift covers only its drift channels (story {stories})."
        if stories
        else "It has no drift channel, so neither it nor the model average has a peak drift."
    )
    return f"The time step of a Python simulator cannot be checked for this record. {peaks}"
