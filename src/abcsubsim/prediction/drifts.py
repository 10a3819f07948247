"""The peak drift of every story in each fitted event, whether or not its floors have sensors."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from abcsubsim.inference.comparing.comparison import Comparison, ModelResult
from abcsubsim.inference.comparing.standings import ranking
from abcsubsim.prediction.remembering import once_a_model
from abcsubsim.prediction.results import QUANTILES
from abcsubsim.prediction.shaker import peaks_of
from abcsubsim.running.fit import at_the_step_of
from abcsubsim.store.stored import StoredRun
from abcsubsim.structures.laws import Sensor
from abcsubsim.study.events import Event
from abcsubsim.study.joint import event_simulator
from abcsubsim.study.kinds.built_in import BuildingSpecification

_DRAWS, _MOST_VALUES = 96, 4_000_000
_READINGS_A_PERIOD = 40  # Of the first mode, where the model's own time step allows.
# A model whose error is within this factor of the least could pass for right.
_PASSABLE = 1.5


class Drift(NamedTuple):
    model: str
    event: str
    story: int
    measured: bool
    """Whether the sensors alone would give it."""
    peak_drift: float
    """In metres: the posterior's median, and then its central 95 %."""
    peak_drift_low: float
    peak_drift_high: float
    drift_ratio: float
    """NaN without the story's height."""
    drift_ratio_low: float
    drift_ratio_high: float
    model_spread: float = np.nan
    """The range of the medians of the models that fit about as well as any, over this one's."""


def drifts_of(comparison: Comparison | None, stored: Mapping[str, Sequence[StoredRun]]) -> list[Drift]:
    """Of the shear buildings among the models, the best first."""
    models = [comparison[each.name] for each in ranking(comparison)] if comparison else []
    by_model = {each.name: _drifts(stored[each.name][0], each) for each in models}
    models = [each for each in models if by_model[each.name]]
    least = min((each.relative_error for each in models), default=np.nan)
    passable = [by_model[each.name] for each in models if each.relative_error <= _PASSABLE * least]
    medians = np.array([[each.peak_drift for each in own] for own in passable])
    return [
        each._replace(model_spread=float(np.ptp(medians[:, at]) / each.peak_drift))
        if len(passable) > 1 and each.peak_drift
        else each
        for model in models
        for at, each in enumerate(by_model[model.name])
    ]


@once_a_model
def _drifts(stored: StoredRun, model: ModelResult) -> list[Drift]:
    if not stored.is_defined or not isinstance(specification := stored.specification, BuildingSpecification):
        return []
    samples = np.random.default_rng(0).permutation(model.robust_samples)[:_DRAWS]
    stories, drifts = range(1, len(specification.masses) + 1), []
    heights: Sequence[float] = specification.heights or [np.nan] * len(stories)
    parts = at_the_step_of(stored.run, [event_simulator(specification, each) for each in stored.events])
    for event, part in zip(stored.events, parts, strict=True):
        values = part.values(dict(zip(model.names, samples.T, strict=True)))
        start, end = part.structure.times[[0, -1]]
        period = np.nanmedian(part.structure.periods_and_damping(values)[0][:, 0])
        step = np.clip(np.nan_to_num(period / _READINGS_A_PERIOD), part.time_step, part.structure.dt)
        times = np.linspace(start, end, int((end - start) / step) + 2)
        building = replace(part.structure, sensors=[Sensor("drift", each) for each in stories], times=times)
        size = max(_MOST_VALUES // (len(times) * len(stories)), 1)
        batches = (
            {name: each[at : at + size] for name, each in values.items()}
            for at in range(0, len(samples), size)
        )
        peaks = np.vstack([peaks_of(building(batch)) for batch in batches])
        for story, height, (low, median, high) in zip(
            stories, heights, np.nanquantile(peaks, QUANTILES, 0).T.tolist(), strict=True
        ):
            ratios = (each / height for each in (median, low, high))
            drifts.append(
                Drift(model.name, event.title, story, _is_measured(story, event), median, low, high, *ratios)
            )
    return drifts


def _is_measured(story: int, event: Event) -> bool:
    floors = {0, *(each.story for each in event.channels if each.quantity != "drift")}
    return {story - 1, story} <= floors or any(
        (each.quantity, each.story) == ("drift", story) for each in event.channels
    )
