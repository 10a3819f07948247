"""An even time grid, and how a file's rows come to lie on it."""

from dataclasses import dataclass

import numpy as np

from abcsubsim.arrays import Floats, Integers


@dataclass(frozen=True, eq=False)
class Grid:
    dt: float
    start: float
    positions: Integers
    """Where each row falls. A row that is missing from the file leaves a position out."""
    timed: bool = True
    moments: Floats | None = None
    """If the values are to be interpolated: the time of each row, in steps from the start."""
    logged: bool = False
    """The times are a logger's. Such a file lacks a sample now and then, with nobody at fault."""
    clock: float | None = None
    notices: tuple[str, ...] = ()

    def place(self, values: Floats) -> Floats:
        """The values of the rows at the grid's times, with NaN in the gaps."""
        if self.moments is not None:
            return self._resample(values, self.moments)
        if self.positions[-1] + 1 == len(values):
            return values
        placed = np.full(self.positions[-1] + 1, np.nan)
        placed[self.positions] = values
        return placed

    def _resample(self, values: Floats, moments: Floats) -> Floats:
        # The first and the last row may each be off by most of half a step.
        span = self.positions[-1] if abs(moments[-1] - self.positions[-1]) < 1 else round(moments[-1])
        wanted = np.arange(span + 1.0).clip(moments[0], moments[-1])
        known = ~np.isnan(values)
        placed = interpolate(moments[known], values[known], wanted)
        after = np.searchsorted(moments, wanted).clip(1, len(moments) - 1)
        early, late = wanted - moments[after - 1], moments[after] - wanted
        in_jump = (np.diff(self.positions)[after - 1] > 1) & (np.minimum(early, late) > 0.5)
        placed[in_jump | ~known[np.where(early < late, after - 1, after)]] = np.nan
        return placed


def interpolate(times: Floats, values: Floats, wanted: Floats) -> Floats:
    """By monotone cubics, which lose less of a peak than straight lines do, and never overshoot."""
    from scipy.interpolate import PchipInterpolator

    times, which, counts = np.unique(times, return_inverse=True, return_counts=True)
    values = np.bincount(which, values) / counts
    if len(times) == 1:
        return np.full(len(wanted), values[0])
    with np.errstate(all="ignore"):
        return PchipInterpolator(times, values)(wanted.clip(times[0], times[-1]))
