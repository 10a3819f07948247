"""An acceleration from a record of velocity or displacement."""

from dataclasses import replace

import numpy as np

from abcsubsim.records import Record


def as_acceleration(record: Record) -> Record:
    """By a cubic spline, whose second derivative is straight between the samples, as a simulator takes it."""
    from scipy.interpolate import CubicSpline

    times, order = record.dt * np.arange(len(record.values)), 1 if record.quantity == "velocity" else 2
    values = CubicSpline(times, record.values)(times, order)
    return replace(record, values=values, quantity="acceleration", unit="m/s2")
