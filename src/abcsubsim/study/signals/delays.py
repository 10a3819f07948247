"""Reading each draw's response at times of its own."""

import numpy as np
from numba import njit

from abcsubsim.arrays import Floats

_POINTS = 12
_BEFORE = _POINTS // 2 - 1


@njit(cache=True, nogil=True)
def read_at(responses: Floats, places: Floats, shifts: Floats) -> Floats:
    """(draws, channels, times), from responses (draws, grid, channels) on an even grid.

    Each is read at `places[time] - shifts[draw, channel]`, in steps of the grid, from the polynomial through
    the nearest points. Beyond the grid it holds its last value.
    """
    draws, length, channels = responses.shape
    read, series, weights = np.empty((draws, channels, len(places))), np.empty(length), np.empty(_POINTS)
    # Times that are one step apart fall alike between the grid's points, and share their weights.
    run_ends = np.arange(1, len(places) + 1)
    for time in range(len(places) - 2, -1, -1):
        if abs(places[time + 1] - places[time] - 1) < 1e-9:
            run_ends[time] = run_ends[time + 1]
    for draw in range(draws):
        for channel in range(channels):
            for sample in range(length):
                series[sample] = responses[draw, sample, channel]
            time = 0
            while time < len(places):
                place = min(max(places[time] - shifts[draw, channel], 0.0), length - 1.0)
                first, points = int(place) - _BEFORE, _POINTS
                count = min(run_ends[time] - time, length - _POINTS - first + 1)
                if first < 0 or count < 1:  # Near an end there are fewer points on one side.
                    points = min(max(2 * min(int(place) + 1, length - 1 - int(place)), 4), length)
                    first, count = min(max(int(place) + 1 - points // 2, 0), length - points), 1
                _weigh(weights, points, place - first)
                _blend(read[draw, channel, time : time + count], series[first:], weights, points)
                time += count
    return read


@njit(cache=True, nogil=True)
def _weigh(weights: Floats, points: int, place: float) -> None:
    """Lagrange's, for points at 0, 1, 2 and so on."""
    product = 1.0
    for point in range(points):
        weights[point] = product
        product *= (place - point) / (point + 1)
    product = 1.0
    for point in range(points - 1, -1, -1):
        weights[point] *= product
        product *= (point - place) / (points - point)


@njit(cache=True, nogil=True)
def _blend(read: Floats, series: Floats, weights: Floats, points: int) -> None:
    if points < _POINTS:
        read[0] = (weights[:points] * series[:points]).sum()
        return
    for time in range(len(read)):
        total = 0.0
        for point in range(_POINTS):  # Of fixed length, so that it unrolls and the outer loop is vectorised.
            total += weights[point] * series[time + point]
        read[time] = total
