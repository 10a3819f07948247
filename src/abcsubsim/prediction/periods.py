"""The periods and the damping ratios of each model in small motions, from its robust posterior."""

from dataclasses import dataclass

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.inference.comparing.comparison import ModelResult
from abcsubsim.inference.numerics.tapers import taper
from abcsubsim.prediction.remembering import once_a_model
from abcsubsim.prediction.results import QUANTILES
from abcsubsim.store.stored import StoredRun
from abcsubsim.study.events import Event
from abcsubsim.study.joint import event_simulator
from abcsubsim.study.kinds.built_in import BuildingSpecification, ModalSpecification

_DRAWS = 2000
_BEYOND_THE_BAND = 1e-4
"""The share of a record's power."""


@dataclass(frozen=True, kw_only=True)
class Mode:
    model: str
    event: str
    """Empty if it is the same in every event."""
    number: int
    period: tuple[float, float, float]
    """The 2.5, 50 and 97.5 % points, in seconds."""
    damping_ratio: tuple[float, float, float]
    is_seen: bool = True
    """Whether it lies within the band of the data. If not, it follows from the model alone."""


@once_a_model
def modes_of(stored: StoredRun, model: ModelResult) -> list[Mode]:
    """None for a user's simulator, whose insides are unknown, nor for a specimen, nor for measured modes."""
    if not stored.is_defined or not isinstance(
        stored.specification, BuildingSpecification | ModalSpecification
    ):
        return []
    samples = np.random.default_rng(0).permutation(model.robust_samples)[:_DRAWS]
    draws, by_event = dict(zip(model.names, samples.T, strict=True)), {}
    for event in stored.events:
        part = event_simulator(stored.specification, event)
        values = np.array(part.structure.periods_and_damping(part.values(draws)))
        by_event[event.title] = np.quantile(values, QUANTILES, axis=1, method="nearest").transpose(2, 1, 0)
    first, *others = by_event.values()
    tops = {event.title: _band_top(event) for event in stored.events}
    tops[""] = max(tops.values())
    if all(np.array_equal(first, other, equal_nan=True) for other in others):
        by_event = {"": first}
    return [
        Mode(
            model=model.name,
            event=title,
            number=number,
            period=tuple(period),
            damping_ratio=tuple(ratio),
            is_seen=period[1] * tops[title] > 1,
        )
        for title, modes in by_event.items()
        for number, (period, ratio) in enumerate(modes.tolist(), 1)
    ]


def _band_top(event: Event) -> float:
    """In Hz: where the filter, the excitation or the last of the channels ends."""
    tops = []
    for values in event.values.T:
        times = event.times[~np.isnan(values)]
        tops.append(_top(values[~np.isnan(values)], float(np.median(np.diff(times)))))
    driven = _top(event.ground, event.ground_dt) if len(event.ground) else np.inf
    return float(min(max(tops), driven, np.inf if event.band_pass is None else event.band_pass[1]))


def _top(values: Floats, dt: float) -> float:
    # The taper keeps the record's cut ends from leaking into every frequency.
    powers = np.cumsum(np.abs(np.fft.rfft((values - values.mean()) * taper(len(values), 0.05))) ** 2)
    return float(np.searchsorted(powers, (1 - _BEYOND_THE_BAND) * powers[-1]) / (len(values) * dt))
