"""How well a model predicts an event that it was not fitted to."""

from dataclasses import dataclass

from abcsubsim.arrays import Floats
from abcsubsim.study.events import Event


@dataclass(frozen=True, kw_only=True)
class Score:
    model: str
    event: Event
    response: Floats
    """At the best fit's parameters, as (times, channels)."""
    low: Floats
    high: Floats
    """The central 95 % of the posterior's readings, with prediction error. NaN where that is not known."""
    relative_errors: Floats
    """For each channel, the RMS residual of `response` over the RMS of the data."""
    relative_error: float
    """The same over all channels, weighted as in a fit."""
    coverages: Floats
    """For each channel, the share of its values within the band."""
