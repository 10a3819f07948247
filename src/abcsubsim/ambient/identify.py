"""The modes of one record: take out the hum, find peaks, and fit the band about each."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.fft import rfft

from abcsubsim.ambient.bands import Band, bands_about
from abcsubsim.ambient.counting import BandFit, fit_band
from abcsubsim.ambient.hum import LEAST_DAMPING, remove_wandering_hum, without_hum
from abcsubsim.ambient.peaks import find_peaks
from abcsubsim.ambient.shapes import in_quadrature, real_shape, shape_draws
from abcsubsim.ambient.spectrum import TAPERED
from abcsubsim.arrays import Booleans, Complexes, Floats, Integers
from abcsubsim.inference.numerics.tapers import taper
from abcsubsim.inference.simulation.workers import Workers

# A broader resonance cannot be told from a hump in the excitation. The broader, the more it must stand out.
MOST_DAMPING, _LEAST_PROMINENCES = 0.12, (1.25, 3.0)
_DRAWS = 400
_DITHER = 1e-4  # Of a channel's RMS. It hides the patterns of rounding in a record that has no noise.


@dataclass(frozen=True, kw_only=True)
class AmbientMode:
    frequency: float
    frequency_sd: float
    damping_ratio: float
    damping_ratio_sd: float
    probability: float
    shape: Floats
    shape_sd: float
    dispersion: float
    """Of its band: the factor by which the variances above were raised."""


@dataclass(frozen=True, kw_only=True)
class Identification:
    modes: list[AmbientMode]
    hums: list[float]
    """In Hz."""
    turned: Booleans
    """The channels whose phase was turned by a quarter of a cycle, to make the shapes real."""
    silent: Booleans
    """The channels in which no mode shows."""
    duration: float
    coefficients: Complexes
    """Of the record without its hum, with each channel divided by its RMS."""
    bands: list[tuple[Band, BandFit]]


class _Found(NamedTuple):
    hertz: float
    fit: BandFit
    which: int
    rows: Floats
    """Draws of the fit's parameters."""
    shapes: Complexes
    """The best complex shape, and then one for each of those draws."""

    def as_mode(self, sizes: Floats, turned: Booleans, orders: Integers) -> AmbientMode:
        place_sd, damping_sd = (
            self.rows[:, self.fit.likelihood.columns(self.which)][:, :2].std(axis=0).tolist()
        )
        shape, error = real_shape(
            self.shapes * 1j ** (turned - orders), sizes / (2 * np.pi * self.hertz) ** orders
        )
        return AmbientMode(
            frequency=self.hertz,
            frequency_sd=self.hertz * place_sd,
            damping_ratio=float(self.fit.resonances[self.which].damping_ratio),
            damping_ratio_sd=damping_sd,
            probability=self.fit.probabilities[self.which],
            shape=shape,
            shape_sd=error,
            dispersion=self.fit.dispersion,
        )


def identify(
    values: Floats, dt: float, band: tuple[float, float] = (0, np.inf), orders: Sequence[int] | None = None
) -> Identification:
    """`values` is (samples, channels). The modes are those within `band`, in Hz.

    `orders` says how often each channel is differentiated from a displacement, if that is known for all.
    """
    duration, rng = len(values) * dt, np.random.default_rng(0)
    coefficients, sizes, cycles = _transformed(values)
    peaks = find_peaks(coefficients)
    if wandering := remove_wandering_hum(coefficients, peaks):
        peaks = find_peaks(coefficients)
    hums = [each / duration for each in (*cycles, *wandering)]
    with Workers(1, compiled=True, batch_size=100) as workers:
        about = bands_about(coefficients, peaks)
        wanted = (each for each in about if each.edges[-1] > band[0] * duration)
        fits = [(each, fit_band(each, workers)) for each in wanted if each.edges[0] < band[1] * duration]
    found = []
    for own, fit in fits:
        rows = fit.draws(_DRAWS, rng)
        for index, each in enumerate(fit.resonances):
            hertz = float(np.exp(each.place) / duration)
            if not (band[0] <= hertz <= band[1] and _is_peak(own, fit, index)):
                continue
            if _is_hum(fit, index, cycles):
                hums.append(hertz)
            else:
                found.append(
                    _Found(hertz, fit, index, rows, shape_draws(coefficients, own, fit, index, rows, rng))
                )
    turned = silent = np.zeros(len(sizes), dtype=bool)
    if len(found) > 1:  # One mode may have a node there.
        silent = np.all([np.abs(each.shapes[0]) < 3 * each.shapes.std(axis=0) for each in found], axis=0)
    if found and orders is None:
        turned = in_quadrature([each.shapes[0] for each in found])
    modes = [each.as_mode(sizes, turned, np.array(orders or 0)) for each in found]
    return Identification(
        modes=sorted(modes, key=lambda mode: mode.frequency),
        hums=sorted(each for each in hums if band[0] <= each <= band[1]),
        turned=turned & ~silent,
        silent=silent,
        duration=duration,
        coefficients=coefficients,
        bands=[(own, fit) for own, fit in fits if fit.resonances],
    )


def _transformed(values: Floats) -> tuple[Complexes, Floats, list[float]]:
    """With the channels' sizes, and the cycles of each hum."""
    ramp = np.linspace(-1, 1, len(values))
    values = values - values.mean(axis=0)
    values += _DITHER * values.std(axis=0) * np.random.default_rng(0).standard_normal(values.shape)
    values -= np.outer(ramp, ramp @ values / (ramp @ ramp))
    values, cycles = without_hum(values)
    sizes = values.std(axis=0)
    # Short tapers keep a strong mode from leaking over the whole spectrum, and leave the bins independent.
    values *= taper(len(values), TAPERED)[:, None]
    values /= sizes
    return rfft(values, axis=0), sizes, cycles


def _is_peak(band: Band, fit: BandFit, index: int) -> bool:
    """One at the edge of its band stands for the tail of a mode beyond it."""
    own, (low, high) = fit.resonances[index], fit.likelihood.cells.places[[0, -1]]
    is_inside = min(own.place - low, high - own.place) > 1.5 * own.damping_ratio
    least = np.interp(own.damping_ratio, (0, MOST_DAMPING), _LEAST_PROMINENCES)
    is_own = band.borders[0] <= own.place < band.borders[1]
    return bool(is_own and is_inside and own.damping_ratio < MOST_DAMPING and fit.prominence(index) > least)


def _is_hum(fit: BandFit, index: int, removed: Sequence[float]) -> bool:
    """Too sharp for a mode, or what is left of a hum that was taken out."""
    own = fit.resonances[index]
    is_left = any(abs(np.exp(own.place) - cycles) < 2 for cycles in removed)
    return own.damping_ratio < max(LEAST_DAMPING, 3 * fit.likelihood.leakage * is_left)
