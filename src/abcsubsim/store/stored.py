"""What one run file holds. Tables, plots and reports need nothing else."""

from dataclasses import dataclass

from abcsubsim.arrays import Floats
from abcsubsim.inference.results import Run
from abcsubsim.study.events import Event

Observations = Event  # Its released name.


@dataclass(frozen=True, kw_only=True)
class Fit:
    """The noise-free response at `Run.best`."""

    response: Floats
    """(times, channels)"""
    loop_drifts: Floats | None
    """(points, stories); None for a user's simulator."""
    loop_forces: Floats | None
    error_correlation: float
    """The AR(1) coefficient; 0 for white errors."""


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
    """JSON from which the model's simulator can be built again, for predictions."""
    run: Run
    observations: Event
    fit: Fit
    input_hashes: dict[str, str]
    versions: dict[str, str]
    fingerprint: str
    """A hash of the data, the model, the settings, the seed and the code."""
