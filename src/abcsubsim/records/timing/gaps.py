"""Missing samples: left out of a measurement, and bridged or refused where every sample is needed."""

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.records.channel import Channel
from abcsubsim.records.files.refusal import Refusal
from abcsubsim.records.timing.grid import Grid, interpolate

_LONGEST_BRIDGE = 5
"""In samples."""
_MOST_BRIDGED = 0.02


def gap_notices(values: Floats, subject: str, grid: Grid) -> tuple[str, ...]:
    gaps = np.flatnonzero(np.isnan(values))
    return (f"{subject} has gaps, which are left out: {_extent(gaps, values, grid)}.",) if gaps.size else ()


def without_gaps(
    values: Floats, channel: Channel, subject: str, grid: Grid
) -> tuple[Floats, tuple[str, ...]]:
    """Only the few samples that a logger dropped are bridged."""
    cure = "This record cannot have gaps: fill them in."
    if (empty := np.flatnonzero(np.isnan(channel.values))).size:
        raise Refusal(f"{subject} has no value at sample {empty[0] + 1}. {cure}", channel.line(empty[0]))
    missing = np.isnan(values)
    if not (gaps := np.flatnonzero(missing)).size:
        return values, ()
    lost = np.diff(grid.positions) - 1
    if not grid.logged or lost.max() > _LONGEST_BRIDGE or gaps.size > max(2, _MOST_BRIDGED * values.size):
        row = int(lost.argmax() if grid.logged else np.argmax(lost > 0))
        places = grid.positions if grid.moments is None else grid.moments
        before, after = grid.start + grid.dt * places[row : row + 2]
        jump = f"it jumps from {before:.12g} to {after:.12g} s, at a step of {grid.dt:g} s"
        raise Refusal(f"the time column is uneven: {jump}. {cure}", channel.line(row + 1))
    values[gaps] = interpolate(np.flatnonzero(~missing).astype(float), values[~missing], gaps.astype(float))
    return values, (f"missing rows were bridged by interpolation: {_extent(gaps, values, grid)}.",)


def _extent(gaps: np.ndarray, values: Floats, grid: Grid) -> str:
    return f"{gaps.size} of {values.size} samples, from {round(grid.start + grid.dt * gaps[0], 5):.14g} s"
