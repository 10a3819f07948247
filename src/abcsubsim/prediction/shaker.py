"""One stored model under a new record, with a time step that has been checked for that record."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.errors import InputError
from abcsubsim.inference.models.model import Model
from abcsubsim.inference.models.priors import Normal
from abcsubsim.inference.simulation.abilities import time_step_of
from abcsubsim.inference.simulation.workers import Workers
from abcsubsim.prediction import spool
from abcsubsim.prediction.borrowing import Lender
from abcsubsim.prediction.stand_in import StandIn
from abcsubsim.store.stored import StoredRun
from abcsubsim.study.events import Channel, Event
from abcsubsim.study.joint import event_simulator

_PILOT_DRAWS = 16
_MAX_DOUBLINGS = 6
# A finer step must move a result by less than the larger of these shares of its spread and of its size.
_SHARE_OF_SPREAD, _SHARE_OF_SIZE = 0.02, 1e-4


@dataclass(frozen=True, kw_only=True, eq=False)
class Shaker:
    stored: StoredRun
    ground: Floats
    """(samples,), or (samples, supports)."""
    dt: float
    cores: int
    longest_step: float
    like: str | None = None
    """The fitted event whose kind of loading it has, and whose values it takes where they are per event."""
    readings: int = 1
    """How often the response is read in each interval of the record. A peak falls between its samples."""
    stand_in: StandIn | None = None

    @property
    def lender(self) -> Lender:
        return Lender(self.stored, self.like)

    @cached_property
    def outputs(self) -> tuple[Channel, ...]:
        """The measured channels, and then the drift of each story that none of them gives."""
        by_name: dict[str, Channel] = {}
        for channel in (channel for event, _ in self.lender.fits for channel in event.channels):
            by_name.setdefault(channel.name, replace(channel, delay=None, gain=None, offset=None))
        channels = tuple(by_name.values())
        known = self.stored.specification.known_stories(channels)
        unmeasured = (story for story in known if story not in _drift_columns(channels))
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
    def drift_columns(self) -> list[int]:
        return list(_drift_columns(self.outputs).values())

    @property
    def time_step(self) -> float:
        return time_step_of(self._model.simulator)

    @property
    def batch_size(self) -> int:
        return max(1, spool.BLOCK_VALUES // (len(self.ground) * self.readings * len(self.outputs)))

    def simulate(self, samples: Floats) -> Floats:
        model = self._model
        with Workers(self.cores, model.compiled, model.batch_size, self.stored.needs_stand_in) as workers:
            return workers.map(model.respond, samples)

    def shake(self, samples: Floats) -> tuple[Floats, Floats]:
        """Responses (draws, times, outputs) from t = dt, and peak drifts (draws, stories). NaN: blown up."""
        dense = (self.stand_in or self.simulate)(samples)
        blown_up = ~(np.abs(dense) < spool.LARGEST).all(axis=(1, 2))
        dense[blown_up] = np.nan
        peaks = peaks_of(dense[:, :, self.drift_columns])
        return dense[:, self.readings - 1 :: self.readings].copy(), peaks

    @cached_property
    def _model(self) -> Model:
        times = np.arange(1, (len(self.ground) - 1) * self.readings + 1) * (self.dt / self.readings)
        motions, loading = (
            self.ground.reshape(len(self.ground), -1),
            self.lender.fits[0][0].excitation.loading,
        )
        apart = motions.shape[1] > 1
        event = Event(
            ground=motions.mean(axis=1),
            ground_dt=self.dt,
            loading=replace(
                loading,
                supports=loading.supports if apart else None,
                motions=motions if apart else None,
                run_in=None,
            ),
            times=times,
            values=np.ones((len(times), len(self.outputs))),
            channels=self.outputs,
            notices=(),
            label="",
        )
        simulator = event_simulator(
            self.stored.specification.from_rest(), event, self.lender.names_for(event)
        )
        # Model checks a simulator's output and spreads it over the cores. Its priors and data play no part.
        priors = dict.fromkeys(self.stored.run.names, Normal(0, 1))
        return Model(
            priors,
            simulator.at_step(self.longest_step),
            event.values,
            sigma=1.0,  # Or a path would need more points than there are parameters.
            batch_size=100 if simulator.batched else 1,
        )


def checked_shaker(
    stored: StoredRun, samples: Floats, ground: Floats, dt: float, cores: int, like: str | None = None
) -> tuple[Shaker, bool]:
    """A shaker that a finer step would not change, and whether one was found."""
    step = stored.run.time_step
    shaker = Shaker(stored=stored, ground=ground, dt=dt, cores=cores, longest_step=step, like=like)
    if not stored.specification.is_quick:
        _require_response_to_ground(shaker, samples[:1])
        stand_in = StandIn.fitted(samples, shaker.simulate) if stored.needs_stand_in else None
        return replace(shaker, stand_in=stand_in), True
    pilot, step_settled, peaks_settled = samples[: min(_PILOT_DRAWS, max(2, shaker.batch_size))], True, True
    if math.isfinite(step):
        shaker, step_settled = _settle(
            shaker, pilot, lambda old: replace(old, longest_step=old.time_step / 2)
        )
    if shaker.stories:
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


def peaks_of(drifts: Floats) -> Floats:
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
            f"the simulator of {shaker.stored.model} gives the same response whatever the record. Let it "
            "take `ground`, `dt` and `times` as arguments, or give a program an `excitation_file`, and run "
            "the study again."
        )


def _drift_columns(channels: tuple[Channel, ...]) -> dict[int, int]:
    """The position of a channel that gives each story's drift. The first floor's displacement is one."""
    columns = {
        channel.story: column
        for column, channel in enumerate(channels)
        if channel.quantity == "drift" or (channel.quantity, channel.story) == ("displacement", 1)
    }
    return dict(sorted(columns.items()))
