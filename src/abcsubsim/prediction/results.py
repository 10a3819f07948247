"""What a prediction holds, in SI units."""

from dataclasses import dataclass

from abcsubsim.arrays import Floats
from abcsubsim.study.events import Channel
from abcsubsim.study.specimens import SpecimenUnits

QUANTILES = (0.025, 0.5, 0.975)
ANY_STORY = 0
RESIDUAL = -1
"""In the place of a story: the largest drift that stays."""


@dataclass(frozen=True, kw_only=True)
class Band:
    """The median and the central 95 % of one output at each point, among the draws that did not blow up."""

    low: Floats
    median: Floats
    high: Floats
    """These three hold the uncertainty of the parameters alone."""
    low_with_error: Floats
    high_with_error: Floats
    """With the prediction error added, as a sensor would read. NaN for an output that was not measured."""


@dataclass(frozen=True, kw_only=True)
class PeakDrift:
    """The largest absolute drift, without prediction error. It is infinite in a draw that blew up."""

    story: int
    """Counts from 1, or is ANY_STORY for the largest of all."""
    low: float
    median: float
    high: float
    exceedance: float
    """The probability that it exceeds the limit; NaN without a limit."""
    exceedance_se: float


@dataclass(frozen=True, kw_only=True)
class Forecast:
    """The prediction of one model, or of their average."""

    name: str
    probability: float
    bands: dict[Channel, Band]
    peaks: tuple[PeakDrift, ...]
    """Empty for a user's simulator that gives no drift."""
    blown_up: float
    """The share of the draws that blew up."""
    time_step: float
    """NaN for a user's simulator, and for the average."""
    residual: PeakDrift | None = None
    """The size of the drift that is left once the structure has come to rest, if that was asked for."""


@dataclass(frozen=True, kw_only=True)
class Prediction:
    study: str
    label: str
    record: str
    """The new record, in words."""
    times: Floats
    draws: int
    """Of each model."""
    drift_limit: float | None
    average: Forecast
    models: tuple[Forecast, ...]
    warnings: tuple[str, ...]
    path: Floats | None = None
    """The displacement at each time, where it is imposed on a specimen."""
    units: SpecimenUnits | None = None
    """Those of that specimen's test."""
    heights: tuple[float, ...] = ()
    """Of the stories, if the study gives them."""

    @property
    def title(self) -> str:
        return f"Prediction from {self.study}" + (f" ({self.label})" if self.label else "")
