"""What one run file holds. Tables, plots and reports need nothing else."""

from dataclasses import dataclass

from abcsubsim.arrays import Floats
from abcsubsim.inference.results import Run


@dataclass(frozen=True, kw_only=True)
class Channel:
    name: str
    quantity: str
    """`displacement`, `drift` or `acceleration`; `response` for an output of a user's simulator."""
    story: int
    """Counts from 1; 0 where it has no meaning."""
    unit: str
    scale: float
    """Residuals are divided by this before they are summed."""


@dataclass(frozen=True, kw_only=True)
class Observations:
    """The record and the measurements as the models saw them: in SI units, scaled and windowed."""

    ground: Floats
    """Ground acceleration from t = 0."""
    ground_dt: float
    times: Floats
    values: Floats
    """(times, channels); NaN in a gap."""
    channels: tuple[Channel, ...]
    notices: tuple[str, ...]
    """What the reader should know about the data, such as gaps."""
    label: str
    """A short mark for every table and figure made from these data, such as `stand-in`; mostly empty."""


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
    observations: Observations
    fit: Fit
    input_hashes: dict[str, str]
    versions: dict[str, str]
    fingerprint: str
    """A hash of the data, the model, the settings, the seed and the code."""
