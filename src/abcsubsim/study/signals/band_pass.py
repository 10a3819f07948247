"""A filter that shifts nothing in time, and treats measurements and simulations alike."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from abcsubsim.arrays import Floats, Integers
from abcsubsim.errors import InputError

_ORDER = 4


@dataclass(frozen=True, eq=False)
class BandPass:
    """For one channel: a Butterworth filter, run forwards and backwards, with straight lines over gaps."""

    sections: Floats
    places: Integers
    """Of the channel's samples, on its own even grid."""
    padding: int

    @classmethod
    def at(cls, times: Floats, corners: Floats) -> Self:
        from scipy.signal import butter  # Slow to import, and few studies filter.

        steps = np.diff(times)
        places = np.append(0, np.cumsum(np.rint(steps / steps.min()))).astype(np.int64)
        rate, (low, high) = places[-1] / (times[-1] - times[0]), corners
        if (edge := high if math.isfinite(high) else low) >= rate / 2:
            raise InputError(
                f"{edge:g} Hz is not below half of a channel's rate of {rate:.6g} Hz. Give a lower corner, "
                "or `.inf` for no upper one"
            )
        kind, edges = (
            ("lowpass", high) if not low else ("highpass", low) if edge == low else ("bandpass", corners)
        )
        sections = butter(_ORDER, edges, kind, fs=rate, output="sos")
        return cls(sections, places, int(min(places[-1], 3 * rate / (low or high))))

    def __call__(self, values: Floats) -> Floats:
        """Filter each row."""
        from scipy.signal import sosfiltfilt

        if len(self.places) <= self.places[-1]:
            grid = np.arange(self.places[-1] + 1)
            values = np.array([np.interp(grid, self.places, row) for row in values])
        return sosfiltfilt(self.sections, values, padlen=self.padding)[:, self.places]
