"""Reading each draw's response at times of its own."""

import math

import numpy as np
from numba import njit

from abcsubsim.arrays import Floats

_POINTS = 6
_BEFORE = _POINTS // 2 - 1


@njit(cache=True, nogil=True)
def read_at(responses: Floats, places: Floats, shifts: Floats) -> Floats:
    """(draws, channels, times), from responses (draws, grid, channels) on an even grid.

    Each is read at `places[time] - shifts[draw, channel]`, in steps of the grid, from the polynomial through
    the nearest six points. Beyond the grid it holds its last value.
    """
    draws, length, channels = responses.shape
    read, weights = np.empty((draws, channels, len(places))), np.empty(_POINTS)
    for draw in range(draws):
        for channel in range(channels):
            known = math.inf
            for time in range(len(places)):
                place = min(max(places[time] - shifts[draw, channel], 0.0), length - 1.0)
                first = min(max(int(place) - _BEFORE, 0), length - _POINTS)
                # Evenly spaced times all fall alike between the grid's points, and share their weights.
                if abs(place - first - known) > 1e-9:
                    known = place - first
                    for point in range(_POINTS):
                        weights[point] = 1.0
                        for other in range(_POINTS):
                            if other != point:
                                weights[point] *= (known - other) / (point - other)
                total = 0.0
                for point in range(_POINTS):
                    total += weights[point] * responses[draw, first + point, channel]
                read[draw, channel, time] = total
    return read
