"""An excitation as a simulator takes it: from rest, and linear between its samples."""

import math
from dataclasses import replace

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.study.events import Excitation

REACH = 32
"""Band-limited interpolation looks this many samples each way."""
REFINEMENT = 8
_KAISER_SHAPE = 11.0


def as_simulated(excitation: Excitation, times: Floats) -> tuple[Excitation, Floats]:
    """The excitation with its run-in and its interpolation written out, and `times` on its clock."""
    loading, dt = excitation.loading, excitation.dt
    if loading.run_in is None and not loading.band_limited:
        return excitation, times
    periodic = loading.run_in is not None
    before = math.ceil((loading.run_in or 0) / dt - 1e-6)
    last = math.ceil(times[-1] / dt) if periodic else len(excitation.values) - 1
    samples = np.arange(-before - REACH, last + REACH + 1)

    def written_out(values: Floats) -> Floats:
        padded = values.take(samples, mode="wrap") if periodic else _continued(values)
        return _upsampled(padded) if loading.band_limited else padded[REACH:-REACH]

    motions = None if loading.motions is None else np.column_stack([*map(written_out, loading.motions.T)])
    plain = replace(loading, motions=motions, band_limited=False, run_in=None)
    step = dt / REFINEMENT if loading.band_limited else dt
    return Excitation(written_out(excitation.values), step, plain), times + before * dt


def _continued(values: Floats) -> Floats:
    """Past each end with no jump in value or slope, either of which would ring."""
    return np.pad(values, REACH, mode="reflect", reflect_type="odd")


def _upsampled(padded: Floats) -> Floats:
    """Points such that straight lines through them have the spectrum of the samples. Drops the padding."""
    offsets = np.arange(-REACH * REFINEMENT, REACH * REFINEMENT + 1) / REFINEMENT
    pulse = np.sinc(offsets) * np.kaiser(len(offsets), _KAISER_SHAPE)
    # A chord lies inside its curve, on average by a twelfth of the second difference.
    pulse = np.convolve(pulse, np.array([-1, 14, -1]) / 12, mode="same")
    phases = np.append(pulse, np.zeros(REFINEMENT - 1)).reshape(-1, REFINEMENT).T
    fine = np.column_stack([np.convolve(padded, taps, mode="valid") for taps in phases])
    return fine.ravel()[: 1 - REFINEMENT]
