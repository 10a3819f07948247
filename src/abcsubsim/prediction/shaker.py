"""One stored model under a new record, with a time step that has been checked for that record."""

import json
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.errors import InputError
from abcsubsim.inference.models.model import Model
from abcsubsim.inference.models.priors import Normal
from abcsubsim.inference.simulation.abilities import time_step_of
from abcsubsim.prediction import spool
from abcsubsim.running.fit import refined_to
from abcsubsim.store.stored import StoredRun
from abcsubsim.study.events import Channel, Excitation
from abcsubsim.study.simulators import USER_LAW, build_simulator, is_batched

_PILOT_DRAWS = 16
_MAX_DOUBLINGS = 6
# A finer step must move a result by less than the larger of these shares of its spread and of its size.
_SHARE_OF_SPREAD, _SHARE_OF_SIZE = 0.02, 1e-4


@dataclass(frozen=True, kw_only=True, eq=False)
class Shaker:
    stored: StoredRun
    ground: Floats
    dt: float
    cores: int
    longest_step: float
    readings: int = 1
    """How often the response is read in each interval of the record. A peak falls between its samples."""

    @cached_property
    def outputs(self) -> tuple[Channel, ...]:
        """The measured channels, and then the drift of each story that none of them gives."""
        channels = self.stored.observations.channels
        if self.stored.law == USER_LAW:
            return channels
        stories = range(1, len(json.loads(self.stored.definition)["masses"]) + 1)
        unmeasured = (story for story in stories if story not in _drift_columns(channels))
        drift = Channel(name="", quantity="drift", story=0, unit="m", scale=1.0)
        return (
            *channels,
            *(replace(drift, name=f"drift of story {each}", story=each) for each in unmeasured),
        )

    @property
    def stories(self) -> tuple[int, ...]:
        """Those whose drift is known, in the order of the peaks."""
        return tuple(_drift_columns(self.outputs))

    @property
    def time_step(self) -> float:
        return time_step_of(self._model.simulator)

    @property
    def batch_size(self) -> int:
        return max(1, spool.BLOCK_VALUES // (len(self.ground) * self.readings * len(self.outputs)))

    def shake(self, samples: Floats) -> tuple[Floats, Floats]:
        """Responses (draws, times, outputs) from t = dt, and peak drifts (draws, stories). NaN: blown up."""
        dense = self._model.responses(samples, cores=self.cores)
        blown_up = ~(np.abs(dense) < np.finfo(np.float32).max).all(axis=(1, 2))
        dense[blown_up] = np.nan
        peaks = _peaks(dense[:, :, list(_drift_columns(self.outputs).values())])
        return dense[:, self.readings - 1 :: self.readings].copy(), peaks

    @cached_property
    def _model(self) -> Model:
        times = np.arange(1, (len(self.ground) - 1) * self.readings + 1) * (self.dt / self.readings)
        definition = self.stored.definition
        simulator: Any = build_simulator(definition, Excitation(self.ground, self.dt), times, self.outputs)
        if self.stored.law != USER_LAW:
            simulator = refined_to(simulator, self.longest_step)
        # Model checks a simulator's output and spreads it over the cores. Its priors and data play no part.
        priors = dict.fromkeys(self.stored.run.names, Normal(0, 1))
        return Model(
            priors, simulator, np.ones((len(times), len(self.outputs))), batched=is_batched(definition)
        )


def checked_shaker(
    stored: StoredRun, samples: Floats, ground: Floats, dt: float, cores: int
) -> tuple[Shaker, bool]:
    """A shaker that a finer step would not change, and whether one was found."""
    shaker = Shaker(stored=stored, ground=ground, dt=dt, cores=cores, longest_step=stored.run.time_step)
    if stored.law == USER_LAW:
        _require_response_to_ground(shaker, samples[:1])
        return shaker, True
    pilot = samples[: min(_PILOT_DRAWS, max(2, shaker.batch_size))]
    shaker, step_settled = _settle(shaker, pilot, lambda old: replace(old, longest_step=old.time_step / 2))
    shaker, peaks_settled = _settle(shaker, pilot, lambda old: replace(old, readings=2 * old.readings))
    return shaker, step_settled and peaks_settled


def _settle(shaker: Shaker, pilot: Floats, finer: Callable[[Shaker], Shaker]) -> tuple[Shaker, bool]:
    results = _shake_in_batches(shaker, pilot)
    for _ in range(_MAX_DOUBLINGS):
        shaker, previous = finer(shaker), results
        results = _shake_in_batches(shaker, pilot)
        if all(map(_agree, previous, results)):
            return shaker, True
    return shaker, False


def _shake_in_batches(shaker: Shaker, samples: Floats) -> tuple[Floats, Floats]:
    starts = range(0, len(samples), shaker.batch_size)
    responses, peaks = zip(
        *(shaker.shake(samples[at : at + shaker.batch_size]) for at in starts), strict=True
    )
    return np.concatenate(responses), np.concatenate(peaks)[:, None]


def _agree(coarse: Floats, fine: Floats) -> bool:
    """Compare two arrays of (draws, times, outputs), output by output."""
    finite = np.isfinite(fine[:, 0, 0])
    if not finite.any():
        return True
    coarse, fine = coarse[finite], fine[finite]
    change, spread, size = (
        np.sqrt(np.mean(each**2, axis=(0, 1))) for each in (fine - coarse, fine - fine.mean(axis=0), fine)
    )
    return bool(np.all(change <= np.maximum(_SHARE_OF_SPREAD * spread, _SHARE_OF_SIZE * size)))


def _peaks(drifts: Floats) -> Floats:
    """The largest sizes along axis 1, with a parabola through each crest, which falls between readings."""
    sizes = np.abs(drifts)
    before, middle, after = sizes[:, :-2], sizes[:, 1:-1], sizes[:, 2:]
    crest = (middle > before) & (middle >= after)
    rise, fall = middle[crest] - before[crest], middle[crest] - after[crest]
    middle[crest] += (rise - fall) ** 2 / (8 * (rise + fall))
    return sizes.max(axis=1)


def _require_response_to_ground(shaker: Shaker, sample: Floats) -> None:
    """A simulator with its own record built in would pass off its old response as a prediction."""
    halved = replace(shaker, ground=shaker.ground / 2)
    if np.array_equal(shaker.shake(sample)[0], halved.shake(sample)[0]):
        raise InputError(
            f"the simulator of {shaker.stored.model} gives the same response whatever the record. "
            "Let it take `ground`, `dt` and `times` as arguments, and run the study again."
        )


def _drift_columns(channels: tuple[Channel, ...]) -> dict[int, int]:
    """The position of a channel that gives each story's drift. The first floor's displacement is one."""
    columns = {
        channel.story: column
        for column, channel in enumerate(channels)
        if channel.quantity == "drift" or (channel.quantity, channel.story) == ("displacement", 1)
    }
    return dict(sorted(columns.items()))
