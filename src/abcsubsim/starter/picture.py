"""What the records of one event show: its strong part, its modes, and how its sensors sit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.errors import InputError
from abcsubsim.starter.sources import LEAST_SAMPLES, Series
from abcsubsim.starter.survey import Survey, decay_start, strong_part, survey, survey_of_decay
from abcsubsim.study.reading.observations import set_beside

_MOST_MODES, _LEAD_IN_PERIODS = 4, 3


@dataclass(frozen=True)
class Picture:
    grounds: list[Series]
    """Empty for a free decay."""
    responses: list[Series]
    floors: Sequence[int]
    stories: int
    window: tuple[float, float]
    found: Survey

    @property
    def frequency(self) -> float:
        return float(self.found.frequencies[0])

    @property
    def drift(self) -> float:
        """That of the first story at the peak response, if the building sways in its first mode."""
        angle, turning = math.pi / (2 * self.stories + 1), 2 * math.pi * self.frequency
        sways = (
            np.nanmax(np.abs(each.record.values - np.nanmean(each.record.values)))
            * (1 / turning**2 if each.quantity == "acceleration" else 1)
            * (1 if each.quantity == "drift" else math.sin(angle) / math.sin(floor * angle))
            for floor, each in zip(self.floors, self.responses, strict=True)
        )
        return float(np.median(list(sways)))


def look_at(grounds: list[Series], responses: list[Series], floors: Sequence[int], stories: int) -> Picture:
    first = (grounds or responses)[0].record
    records = [each.record for each in grounds] + [set_beside(each.record, first) for each in responses]
    start, end = max(each.start for each in records), min(each.times[-1] for each in records)
    times = first.times[(first.times >= start - 1e-3 * first.dt) & (first.times <= end + 1e-3 * first.dt)]
    if len(times) < LEAST_SAMPLES:
        spans = "; ".join(f"{each.start:.12g} to {each.times[-1]:.12g} s" for each in records)
        raise InputError(
            f"the records hardly overlap in time: {spans}. Give records of one event, on one clock"
        )
    series = [
        np.interp(times, each.times[~np.isnan(each.values)], each.values[~np.isnan(each.values)])
        for each in records
    ]
    most = min(stories, _MOST_MODES)
    if not grounds:
        return Picture(grounds, responses, floors, stories, *_decay(responses, times, series, most))
    begin, finish = strong_part(series)
    if finish - begin < LEAST_SAMPLES:
        begin, finish = 0, len(times) - 1
    kept = np.array(series)[:, begin : finish + 1]
    absolute = [each.quantity == "acceleration" for each in responses]
    ground, moved = kept[: len(grounds)].mean(axis=0), kept[len(grounds) :]
    if not (ground.std() and moved.std(axis=1).all()):
        raise InputError("a record does not move while the others do. Give records of one event")
    found = survey(ground, moved, absolute, first.dt, most)
    lead = _LEAD_IN_PERIODS / found.frequencies[0]
    from_the_start = times[begin] - lead <= times[0]
    opening = first.start if from_the_start else math.floor(100 * (times[begin] - lead)) / 100
    closing = min(math.ceil(10 * (times[finish] + lead)) / 10, float(times[-1]))
    return Picture(grounds, responses, floors, stories, (opening, closing), found)


def _decay(
    responses: list[Series], times: Floats, series: list[Floats], most_modes: int
) -> tuple[tuple[float, float], Survey]:
    begin = decay_start(series)
    if begin is None or len(times) - begin < LEAST_SAMPLES:
        path = responses[0].path
        raise InputError(
            f"{path} is no free decay, and there is no --ground. If an earthquake drove it, give that. "
            f"If it is ambient vibration, find its modes with `abcsubsim modes`"
        )
    found = survey_of_decay(np.array(series)[:, begin:], float(times[1] - times[0]), most_modes)
    return (float(times[begin]), float(times[-1])), found
