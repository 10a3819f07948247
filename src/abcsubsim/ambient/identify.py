"""The modes of one record: take out the hum, find peaks, and fit the band about each."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.fft import rfft

from abcsubsim.ambient.bands import Band, bands_about
from abcsubsim.ambient.counting import BandFit, fit_band
from abcsubsim.ambient.hum import LEAST_DAMPING, remove_wandering_hum, without_hum
from abcsubsim.ambient.peaks import find_peaks
from abcsubsim.ambient.shapes import in_quadrature, real_shape, shape_draws
from abcsubsim.ambient.spectrum import TAPERED
from abcsubsim.arrays import Booleans, Complexes, Floats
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
            is_wanted = (
                own.borders[0] <= each.place < own.borders[1]
                and band[0] <= np.exp(each.place) / duration <= band[1]
            )
            if not (is_wanted and _is_peak(fit, index)):
                continue
            is_a_rest = each.damping_ratio < 3 * fit.likelihood.leakage and any(
                abs(np.exp(each.place) - hum) < 2 for hum in cycles
            )
            if each.damping_ratio < LEAST_DAMPING or is_a_rest:
                hums.append(float(np.exp(each.place) / duration))
                continue
            spreads = rows[:, fit.likelihood.columns(index)][:, :2].std(axis=0)
            shapes = shape_draws(coefficients, own, fit, index, rows, rng)
            found.append((each, spreads, fit.probabilities[index], fit.dispersion, shapes))
    turned = silent = np.zeros(len(sizes), dtype=bool)
    if len(found) > 1:  # One mode may have a node there.
        silent = np.all([np.abs(shapes[0]) < 3 * shapes.std(axis=0) for *_, shapes in found], axis=0)
    if found and orders is None:
        turned = in_quadrature([shapes[0] for *_, shapes in found])
    modes, powers = [], np.array(orders or 0)
    for each, spreads, probability, dispersion, shapes in found:
        frequency = float(np.exp(each.place) / duration)
        shape, error = real_shape(shapes * 1j ** (turned - powers), sizes / (2 * np.pi * frequency) ** powers)
        modes.append(
            AmbientMode(
                frequency=frequency,
                frequency_sd=float(frequency * spreads[0]),
                damping_ratio=float(each.damping_ratio),
                damping_ratio_sd=float(spreads[1]),
                probability=probability,
                shape=shape,
                shape_sd=error,
                dispersion=dispersion,
            )
        )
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


def _is_peak(fit: BandFit, index: int) -> bool:
    """One at the edge of its band stands for the tail of a mode beyond it."""
    own, (low, high) = fit.resonances[index], fit.likelihood.cells.places[[0, -1]]
    is_inside = min(own.place - low, high - own.place) > 1.5 * own.damping_ratio
    least = np.interp(own.damping_ratio, (0, MOST_DAMPING), _LEAST_PROMINENCES)
    return bool(is_inside and own.damping_ratio < MOST_DAMPING and fit.prominence(index) > least)
