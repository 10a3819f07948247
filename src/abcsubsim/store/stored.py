"""What one run file holds. Tables, plots and reports need nothing else."""

from dataclasses import dataclass
from functools import cached_property

from abcsubsim.arrays import Floats
from abcsubsim.inference.results import Run
from abcsubsim.study.events import Event
from abcsubsim.study.kinds.specification import Specification
from abcsubsim.study.simulators import read_definition, specification_of

Observations = Event  # Its released name.


@dataclass(frozen=True, kw_only=True)
class Fit:
    """The noise-free response at `Run.best`."""

    response: Floats
    """(times, channels)"""
    loop_drifts: Floats | None
    """(points, stories); None for a model without story laws."""
    loop_forces: Floats | None
    error_correlation: float
    """The AR(1) coefficient; 0 for white errors."""
    solved: dict[str, float] | None = None
    """The gains and offsets that were solved for."""


@dataclass(frozen=True, kw_only=True)
class FittedEvent:
    observations: Event
    fit: Fit


@dataclass(frozen=True, kw_only=True)
class StoredRun:
    study: str
    model: str
    law: str
    """A story law, or `python` for a user's simulator."""
    prediction_error: str
    prior_probability: float
    """A weight: it is normalised over the models that are compared."""
    definition: str
    """Its specification as JSON."""
    run: Run
    observations: Event
    """The first event that was fitted."""
    fit: Fit
    input_hashes: dict[str, str]
    versions: dict[str, str]
    fingerprint: str
    """A hash of the data, the model, the settings, the seed and the code."""
    further: tuple[FittedEvent, ...] | None = None
    """The other events that were fitted."""
    held_out: tuple[Event, ...] | None = None

    @property
    def fits(self) -> list[tuple[Event, Fit]]:
        """Of every event that was fitted."""
        return [
            (self.observations, self.fit),
            *((each.observations, each.fit) for each in self.further or ()),
        ]

    @property
    def is_defined(self) -> bool:
        """Whether the model can be built again. A run that a program has put together need not say how."""
        return read_definition(self.definition, self._whose) is not None

    @cached_property
    def specification(self) -> Specification:
        """From which its simulator is built again, for predictions."""
        return specification_of(self.definition, self._whose)

    @property
    def needs_stand_in(self) -> bool:
        """Whether a prediction can afford to simulate only a few draws."""
        return self.run.emulation is not None and self.is_defined and not self.specification.is_quick

    @property
    def _whose(self) -> str:
        return f"the stored model {self.model}"

    @property
    def events(self) -> list[Event]:
        return [event for event, _ in self.fits]
