"""What is left of one channel after a fit. NaN marks a time at which the channel has no value."""

import math

import numpy as np

from abcsubsim.arrays import Floats, Integers


def rms(values: Floats) -> float:
    present = values[~np.isnan(values)]
    return math.sqrt(np.mean(present**2)) if present.size else math.nan


def share_left(measured: Floats, response: Floats) -> float:
    """The RMS of the residual over that of the measurements."""
    size = rms(measured)
    return rms(measured - response) / size if size else math.nan


def at_own_rate(times: Floats, values: Floats, longest_gap: int) -> tuple[Floats, Floats]:
    """Times and values with a NaN for each sample that is missing at the channel's own rate.

    Channels of different rates share one list of times, so a NaN there need not be a gap.
    """
    present = ~np.isnan(values)
    times, values = times[present], values[present]
    places = _places(times, longest_gap)
    spread = np.full((2, places.max(initial=-1) + 1), np.nan)
    spread[:, places] = times, values
    return spread[0], spread[1]


def autocorrelation(series: Floats, lags: int) -> Floats:
    """At lags 1 to `lags`, about zero, since the error models have no offset. NaN where no pair is left."""
    present = ~np.isnan(series)
    filled = np.where(present, series / (rms(series) or math.nan), 0.0)
    correlations = np.full(lags, np.nan)
    for lag in range(1, lags + 1):
        if pairs := np.count_nonzero(present[lag:] & present[:-lag]):
            correlations[lag - 1] = filled[lag:] @ filled[:-lag] / pairs
    return np.clip(correlations, -1, 1)


def innovations(series: Floats, correlation: float) -> Floats:
    """What an AR(1) error model takes to be white."""
    return series[1:] - correlation * series[:-1]


def _places(times: Floats, longest_gap: int) -> Integers:
    if len(times) < 2:
        return np.arange(len(times))
    steps = np.diff(times)
    strides = np.clip(np.rint(steps / np.median(steps)), 1, longest_gap + 1).astype(int)
    return np.concatenate([[0], np.cumsum(strides)])
