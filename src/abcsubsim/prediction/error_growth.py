"""Prediction error that grows with the motion.

Its variance is floor + local·E(t) + overall·Ē, where E is the response's mean square over a few cycles and Ē
is the typical E of the strong part. The floor is the sensor's white noise, which is all that stays the
same in another earthquake.
"""

from dataclasses import dataclass

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.inference.robust.signals import envelope
from abcsubsim.inference.robust.whiteness import contradicts_white

_CYCLES = 1.5
_BANDS = 16


@dataclass(frozen=True)
class ErrorGrowth:
    floor: float
    local: float = 0.0
    overall: float = 0.0
    seconds: float = 1.0
    """The width of the envelope's window."""

    def sd(self, response: Floats, dt: float) -> Floats:
        """At each time of a response, or of the RMS of many."""
        power, typical = _powers(response, self.seconds / dt)
        return np.sqrt(self.floor + self.local * power + self.overall * typical)


def fit_error_growth(times: Floats, measured: Floats, response: Floats) -> ErrorGrowth:
    """From one channel of a fit, by maximum likelihood. White residuals are noise, and do not grow."""
    seen = ~np.isnan(measured)
    residuals, response = (measured - response)[seen], response[seen]
    if len(residuals) < 4 * _BANDS or not np.ptp(response) or not contradicts_white(residuals[:, None]):
        return ErrorGrowth(float(np.mean(residuals**2)))
    spectrum = np.abs(np.fft.rfft(residuals * np.hanning(len(residuals)))) ** 2 / (0.375 * len(residuals))
    floor = float(np.quantile([band.mean() for band in np.array_split(spectrum, _BANDS)], 0.25))
    period = 2 * np.pi * np.std(response) / np.sqrt(np.mean(np.diff(response) ** 2))
    width = min(_CYCLES * period, len(response) / 10)
    power, typical = _powers(response, width)
    shares = np.append(0, np.geomspace(1e-3, 10, 30)) * np.mean(residuals**2) / power.mean()

    def cost(pair: tuple[float, float]) -> float:
        variances = np.maximum(floor + pair[0] * power + pair[1] * typical, 1e-300)
        return float(np.sum(np.log(variances) + residuals**2 / variances))

    local, overall = min(((one, other / 10) for one in shares for other in shares), key=cost)
    return ErrorGrowth(floor, float(local), float(overall), float(width * np.median(np.diff(times[seen]))))


def _powers(response: Floats, width: float) -> tuple[Floats, float]:
    """Weighted by itself, the typical power does not depend on how long the quiet parts are."""
    power = envelope(response, width) ** 2
    return power, float(power @ power / power.sum()) if power.any() else 0.0
